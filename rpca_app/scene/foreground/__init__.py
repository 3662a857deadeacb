"""A frame and its background → evidence → a mask → outlines."""
