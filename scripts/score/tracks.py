"""Score identity against labelled boxes, beside MOG2 with a SORT-like tracker.

    pip install --no-deps trackeval   # its own dependencies would bring a second OpenCV
    python -m scripts.score.tracks VIDEO BOXES

BOXES is MOTChallenge text: frame from 1, number, left, top, width, height.
"""

import argparse
import sys
import tempfile
from contextlib import redirect_stdout
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from rpca_app import separate
from rpca_app.runtime.process import tune_process
from scripts.markdown import heading, row

SMALLEST_BLOB = 0.001  # of the frame
# SORT's own settings, but that it waits longer for what is hidden.
LEAST_OVERLAP = 0.3
MOST_MISSES = 10
FEWEST_HITS = 3


def read_boxes(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", usecols=range(6), ndmin=2)


def overlaps(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the intersection over union of each pair of boxes, which are left, top, width and height."""
    some, others = some[:, None], others[None]
    far = np.minimum(some[..., :2] + some[..., 2:], others[..., :2] + others[..., 2:])
    shared = (far - np.maximum(some[..., :2], others[..., :2])).clip(0).prod(axis=2)
    return shared / (some[..., 2:].prod(axis=2) + others[..., 2:].prod(axis=2) - shared)


def ours(video: Path) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        separate(video, folder, outputs=[], tracks=True, preview=False)
        return read_boxes(Path(folder, "tracks_mot.txt"))


@dataclass
class SortTrack:
    number: int
    box: np.ndarray
    velocity: np.ndarray
    hits: int = 1
    misses: int = 0


def mog2_and_sort(video: Path) -> np.ndarray:
    """Link MOG2's blobs by their overlap with boxes that keep their velocity."""
    numbers = count(1)
    tracks: list[SortTrack] = []
    rows = []
    for frame, boxes in enumerate(_mog2_boxes(video), 1):
        for track in tracks:
            track.box[:2] += track.velocity
            track.misses += 1
        overlap = overlaps(np.reshape([track.box for track in tracks], (-1, 4)), boxes)
        pairs = zip(*linear_sum_assignment(overlap, maximize=True), strict=True)
        owners = {place: tracks[own] for own, place in pairs if overlap[own, place] >= LEAST_OVERLAP}
        for place, box in enumerate(boxes):
            if (track := owners.get(place)) is None:
                tracks.append(SortTrack(next(numbers), box.copy(), np.zeros(2)))
                continue
            error = box[:2] + box[2:] / 2 - track.box[:2] - track.box[2:] / 2
            track.velocity += error / min(track.hits, 4)
            track.box = box.copy()
            track.hits += 1
            track.misses = 0
            if track.hits >= FEWEST_HITS:
                rows.append((frame, track.number, *box))
        tracks = [track for track in tracks if track.misses <= MOST_MISSES]
    return np.array(rows)


def _mog2_boxes(video: Path):
    capture = cv2.VideoCapture(str(video))
    subtractor = cv2.createBackgroundSubtractorMOG2()
    while (read := capture.read())[0]:
        mask = cv2.medianBlur((subtractor.apply(read[1]) == 255).astype(np.uint8), 5)
        mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((9, 9), np.uint8))
        blobs = cv2.connectedComponentsWithStats(mask)[2][1:].astype(float)
        yield blobs[blobs[:, 4] >= SMALLEST_BLOB * mask.size, :4] + (1, 1, 0, 0)


def scores(found: np.ndarray, true: np.ndarray) -> tuple[float, float, int]:
    """Return IDF1, HOTA and the number of switches."""
    with redirect_stdout(sys.stderr):  # it tells of data sets that it cannot load
        from trackeval.metrics import CLEAR, HOTA, Identity

    frames = range(1, int(true[:, 0].max()) + 1)
    sequence = {"num_timesteps": len(frames)}
    boxes = {}
    for name, rows in (("gt", true), ("tracker", found)):
        numbers, indices = np.unique(rows[:, 1], return_inverse=True)
        sequence |= {f"num_{name}_ids": len(numbers), f"num_{name}_dets": len(rows)}
        sequence[f"{name}_ids"] = [indices[rows[:, 0] == frame] for frame in frames]
        boxes[name] = [rows[rows[:, 0] == frame, 2:] for frame in frames]
    sequence["similarity_scores"] = list(map(overlaps, boxes["gt"], boxes["tracker"]))
    idf1 = Identity({"PRINT_CONFIG": False}).eval_sequence(sequence)["IDF1"]
    switches = CLEAR({"PRINT_CONFIG": False}).eval_sequence(sequence)["IDSW"]
    return float(idf1), float(HOTA().eval_sequence(sequence)["HOTA"].mean()), int(switches)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("video", type=Path)
    parser.add_argument("boxes", type=Path)
    given = parser.parse_args()
    tune_process()
    true = read_boxes(given.boxes)
    heading("program", "IDF1", "HOTA", "switches", f"tracks, for {len(set(true[:, 1]))}")
    for name, follow in (("rpca-app", ours), ("MOG2 and SORT", mog2_and_sort)):
        found = follow(given.video)
        row(name, *scores(found, true), len(set(found[:, 1])))


if __name__ == "__main__":
    main()
