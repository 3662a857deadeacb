"""What the user should know about the windows of a clip."""

from typing import Any

import cv2
import numpy as np

from rpca_app.media.layout import Layout


def never_seen_warning(cells: np.ndarray, layout: Layout) -> str:
    across, down = layout.width / cells.shape[1], layout.height / cells.shape[0]
    box = ",".join(str(round(side)) for side in np.multiply(cv2.boundingRect(cells), (across, down, across, down)))
    return (
        f"about {max(cells.mean(), 0.01):.0%} of the scene, within {box} (x,y,width,height), never looks the same "
        "twice: it may never have been seen, so the background there is a guess"
    )


def convergence_warnings(solves: list[dict[str, Any]]) -> list[str]:
    gaps = [solve["gap"] for solve in solves if not solve["converged"]]
    if not gaps:
        return []
    return [f"{len(gaps)} of {len(solves)} solves did not converge (largest gap {max(gaps):.2g}); raise --max-iter"]
