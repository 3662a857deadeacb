"""The noisy Robust PCA model: min ‖A‖_* + w‖E‖_1 subject to A + E + Z = C, ‖Z‖_F ≤ δ."""
