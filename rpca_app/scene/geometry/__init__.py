"""What every stage uses: boxes, vectors, reduced pictures and morphology."""
