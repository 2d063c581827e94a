"""What happens between a format's reader and a day: ordering, cleaning and cutting by session."""
