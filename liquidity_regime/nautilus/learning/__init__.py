"""How an actor fits its own models: it records its feed, and keeps what it learns in a folder."""
