"""From frames to backgrounds, masks and events: arrays only, no files. Start at pipeline.py."""
