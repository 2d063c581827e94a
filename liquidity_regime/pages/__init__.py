"""Self-contained HTML pages, whatever they show."""
