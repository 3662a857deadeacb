"""What every stage uses: boxes, reduced pictures and morphology."""
