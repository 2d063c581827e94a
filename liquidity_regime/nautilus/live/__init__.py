"""What a live node needs besides the plugin: a replayed feed."""
