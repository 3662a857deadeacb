"""Letting the mask and the fit correct each other: what the mask knows is missing from the background's next fit."""
