"""What a user plugs into NautilusTrader: the indicator, the actor, its signal and the algorithm."""
