"""Drawn animals on a floor, seen from above. A path gives an animal's place in each frame."""

import cv2
import numpy as np
from footage import scenery

RATE = 10
FLOOR = 170 + (scenery(120, 200).astype(np.float32) - 120) / 3


def through(frames, *stops):
    """A path through stops of (frame, x, y)."""
    times, *places = np.transpose(stops)
    return np.column_stack([np.interp(np.arange(frames), times, axis) for axis in places])


def filmed(paths, colours=None, size=(20, 10), over=lambda picture, frame: None):
    """`over` draws what lies in front of the animals."""
    rng = np.random.default_rng(0)
    pictures = []
    for frame, places in enumerate(np.swapaxes(paths, 0, 1)):
        picture = FLOOR.copy()
        for place, colour in zip(places, colours or [(40, 40, 45)] * len(paths), strict=True):
            cv2.ellipse(picture, (place.tolist(), size, 0), colour, -1)
        over(picture, frame)
        pictures.append(cv2.convertScaleAbs(picture + 1.5 * rng.standard_normal((*picture.shape[:2], 1), "f4")))
    return np.array(pictures)


def errors(rows, path):
    """The distance of each row from where the animal was."""
    return np.hypot(*(np.column_stack([rows["centre_x"], rows["centre_y"]]) - path[rows["frame"]]).T)


def track_of(tracks, path):
    """The rows of the track that starts nearest to an animal."""
    each = [tracks[tracks["track"] == number] for number in np.unique(tracks["track"])]
    return min(each, key=lambda rows: errors(rows[:1], path)[0])
