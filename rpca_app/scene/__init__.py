"""From frames to backgrounds, masks, events and tracks. Start with offline.py, which drives the stages."""
