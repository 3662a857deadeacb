"""One matrix, from a file to files."""
