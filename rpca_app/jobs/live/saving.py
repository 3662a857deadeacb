"""The stored form of a `BackgroundSubtractor`'s scene.

The stages' own state lets the code that stored it go on exactly. Any other release learns the scene again from the
sample frames, which are stored as plain arrays.
"""

import hashlib
import io
import pickle
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import rpca_app
from rpca_app.jobs.live.any_size import AnySizeSeparator

STATE_SCHEMA = 1


def stored_scene(separator: AnySizeSeparator) -> dict[str, Any]:
    samples = separator.sample_frames
    places = {id(frame): place for place, frame in enumerate(samples)}

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: Any) -> int | None:
            return places.get(id(obj))  # so that no sample frame is stored twice

    stages = io.BytesIO()
    Pickler(stages).dump(separator)
    return {"samples": samples, "code": code_digest(), "stages": stages.getvalue()}


def restored_separator(scene: dict[str, Any]) -> AnySizeSeparator | None:
    """Return the separator as it was, or None if other code stored it."""
    if scene["code"] != code_digest():
        return None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, pid: int) -> np.ndarray:
            return scene["samples"][pid]

    return Unpickler(io.BytesIO(scene["stages"])).load()


@cache
def code_digest() -> str:
    """Hash the package's source, since a version number need not change with it."""
    digest = hashlib.sha256(rpca_app.__version__.encode())
    for file in sorted(Path(rpca_app.__file__).parent.rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()
