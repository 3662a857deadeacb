"""From the optimum of (4.4) to the matrix itself: its rank, its noise and its outliers. No certificate."""
