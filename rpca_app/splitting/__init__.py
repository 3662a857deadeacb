"""Multi-block splitting methods."""
