"""Outlines over time → tracks → journeys → events."""
