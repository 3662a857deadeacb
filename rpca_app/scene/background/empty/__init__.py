"""Finding where the sample frames show the empty scene. Start with visibility.py."""
