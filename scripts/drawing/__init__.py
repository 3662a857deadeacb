"""Drawn scenes with a known truth, which the mask network and the score of tracks are fitted on."""
