"""Files to typed columns: archives, compression, CSV dialects, numbers and times."""
