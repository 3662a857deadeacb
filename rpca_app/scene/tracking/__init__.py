"""From the things found in each frame to tracks, and from tracks to events."""
