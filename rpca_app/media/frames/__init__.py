"""A frame in memory, its conversions, and what every source of frames offers."""
