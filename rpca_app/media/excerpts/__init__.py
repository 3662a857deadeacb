"""Short videos for a browser, cut from recordings, with their sound."""
