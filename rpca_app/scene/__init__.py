"""From frames to backgrounds, masks and events: geometry → camera → background → foreground → tracking."""
