"""What every stage shares: errors, settings, trading hours, atomic files and compilation."""
