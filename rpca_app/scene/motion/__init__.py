"""Outlines over time → events."""
