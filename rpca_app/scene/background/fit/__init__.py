"""Model (4.4) on the sample frames, and its lift to every pixel and frame. Start with fitting.py."""
