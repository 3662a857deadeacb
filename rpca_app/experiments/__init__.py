"""The paper's problems and comparisons, and the scoring of masks."""
