"""Frames and matrices in and out: no mathematics."""
