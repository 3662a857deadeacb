"""Matrices in CSV, .npy and .mat files."""
