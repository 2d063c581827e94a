"""The disorder alarm: a CUSUM against what is usual for the time of day and for today so far."""
