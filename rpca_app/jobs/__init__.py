"""Whole jobs, from files to files: one clip, one matrix, a batch."""
