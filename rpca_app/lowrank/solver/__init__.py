"""SUSLMR for model (4.4), with its partial SVD and its certificate. Start with solve.py."""
