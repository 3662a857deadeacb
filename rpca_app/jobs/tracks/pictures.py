"""Pictures of tracks: their boxes, numbers and trails on each frame, and all their paths on the empty scene."""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import groupby

import cv2
import numpy as np

from rpca_app.jobs.tracks.table import TrackTable
from rpca_app.media.frames.layout import Frame, Layout, resize_plane
from rpca_app.scene.geometry.boxes import Box

# Of the way from black to white, for a green box.
BOX_COLOUR = {"gray": (1.0,), "rgb": (0.1, 1.0, 0.2), "yuv": (0.7, -0.28, -0.42)}
INK = (255,)
LEAST_INK = 60  # of 255, from which a pixel counts as drawn on
FONT = cv2.FONT_HERSHEY_SIMPLEX
TRAIL_SECONDS = 2.0
LEAST_WIDTH = 800  # pixels of the picture of paths
GOLDEN_ANGLE = 137.5  # degrees of hue from one track's colour to the next


def with_boxes(samples: np.ndarray, layout: Layout, boxes: list[Box]) -> np.ndarray:
    drawing = np.zeros(layout.shapes[0], np.uint8)
    for box in boxes:
        _draw_box(drawing, box, 2 * _pen(drawing))
    return _inked(samples, layout, drawing)


def overlaid(frames: Iterator[Frame], layout: Layout, table: TrackTable) -> Iterator[Frame]:
    """Yield each frame with its tracks. A box that was shared out or bridged is thinner than one that was seen."""
    by_frame = groupby((row for chunk in table.chunks() for row in chunk), key=lambda row: row["frame"])
    coming = next(by_frame, None)
    trails = defaultdict[int, deque[np.void]](deque)
    for frame in frames:
        drawing = np.zeros(layout.shapes[0], np.uint8)
        rows: list[np.void] = []
        if coming is not None and coming[0] <= frame.number:
            rows = list(coming[1])
            coming = next(by_frame, None)
        trails = defaultdict(deque, {int(row["track"]): trails[int(row["track"])] for row in rows})
        for row in rows:
            trail = trails[int(row["track"])]
            trail.append(row.copy())
            while row["time"] - trail[0]["time"] > TRAIL_SECONDS:
                trail.popleft()
            _draw_track(drawing, trail)
        yield frame._replace(samples=_inked(frame.samples, layout, drawing))


def paths_picture(scene: np.ndarray, table: TrackTable) -> np.ndarray:
    """Return a grey or RGB picture of 8 bits, paled, with each track's path in a colour and its number at its end."""
    scale = max(1.0, LEAST_WIDTH / max(scene.shape))
    picture = cv2.resize(scene if scene.ndim == 3 else np.dstack([scene] * 3), None, fx=scale, fy=scale)
    picture = cv2.convertScaleAbs(picture, alpha=0.55, beta=100)
    pen = _pen(picture)
    latest: dict[int, np.ndarray] = {}
    for chunk in table.chunks():
        for track in np.unique(chunk["track"]).tolist():
            rows = chunk[chunk["track"] == track]
            points = np.rint(scale * (np.column_stack([rows["centre_x"], rows["centre_y"]]) + 0.5) - 0.5).astype(
                np.int32
            )
            if track not in latest:
                cv2.circle(picture, points[0].tolist(), 3 * pen, _colour(track), pen, cv2.LINE_AA)
            line = np.vstack([latest.get(track, points[:1]), points])
            cv2.polylines(picture, [line], False, _colour(track), pen, cv2.LINE_AA)
            latest[track] = points[-1:]
    for track, (end,) in latest.items():
        corner = np.clip(end + 3 * pen, (0, 14 * pen), np.subtract(picture.shape[1::-1], (24 * pen, 2))).tolist()
        cv2.putText(picture, str(track), corner, FONT, 0.5 * pen, _colour(track), pen, cv2.LINE_AA)
    return picture


def _pen(picture: np.ndarray) -> int:
    return max(1, round(max(picture.shape) / 900))


def _colour(track: int) -> list[int]:
    hue = np.array([[[track * GOLDEN_ANGLE % 360 / 2, 255, 190]]], np.uint8)
    return cv2.cvtColor(hue, cv2.COLOR_HSV2RGB)[0, 0].tolist()


def _draw_track(drawing: np.ndarray, trail: deque[np.void]) -> None:
    row = trail[-1]
    pen = _pen(drawing)
    box = Box(0, 0, int(row["width"]), int(row["height"])).moved(int(row["x"]), int(row["y"]))
    _draw_box(drawing, box, pen if row["shared"] or row["bridged"] else 2 * pen)
    points = np.rint([(each["centre_x"], each["centre_y"]) for each in trail]).astype(np.int32)
    cv2.polylines(drawing, [points], False, INK, pen)
    cv2.putText(drawing, str(row["track"]), (box.left, max(12 * pen, box.top - 4 * pen)), FONT, 0.45 * pen, INK, pen)


def _draw_box(drawing: np.ndarray, box: Box, thickness: int) -> None:
    for grow in range(thickness):
        cv2.rectangle(drawing, (box.left - grow, box.top - grow), (box.right - 1 + grow, box.bottom - 1 + grow), INK)


def _inked(samples: np.ndarray, layout: Layout, drawing: np.ndarray) -> np.ndarray:
    inked = samples.copy()
    for plane, black, share in zip(layout.planes(inked), layout.blacks, BOX_COLOUR[layout.colour], strict=True):
        cover = resize_plane(drawing, plane.shape)  # a thin line covers only a part of a chroma sample
        plane[cover > LEAST_INK] = black + share * (layout.white - layout.black)
    return inked
