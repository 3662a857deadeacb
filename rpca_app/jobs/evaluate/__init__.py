"""Scoring masks and backgrounds against their truth."""
