"""Working live: `BackgroundSubtractor` for programs, and `watch` for a camera."""
