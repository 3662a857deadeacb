"""How the camera moves, and mapping one view onto another."""
