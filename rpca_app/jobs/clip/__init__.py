"""One clip, from a file to files."""
