"""From frames to background, masks and events: arrays only, no files."""
