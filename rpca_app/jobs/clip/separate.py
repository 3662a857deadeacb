"""`separate`: one clip, from a file or an array to files or arrays."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rpca_app.errors import SettingError, check_progress
from rpca_app.jobs.clip.job import TRACKS, ClipJob
from rpca_app.jobs.clip.progress import Progress
from rpca_app.jobs.clip.tracks import read_tracks
from rpca_app.jobs.options import Options

IN_MEMORY_OUTPUTS = ("background", "foreground", "mask")


@dataclass(frozen=True)
class Separation:
    """`report` is what report.json holds. The arrays, frames first, are set only if no folder was given.

    `tracks` has the rows of tracks.csv, ready for `pandas.DataFrame`. With a folder it needs `tracks=True`.
    """

    report: dict[str, Any] = field(repr=False)
    folder: Path | None = None
    background: np.ndarray | None = field(default=None, repr=False)
    foreground: np.ndarray | None = field(default=None, repr=False)
    mask: np.ndarray | None = field(default=None, repr=False)
    sparse: np.ndarray | None = field(default=None, repr=False)
    overlay: np.ndarray | None = field(default=None, repr=False)
    panel: np.ndarray | None = field(default=None, repr=False)
    tracks: np.ndarray | None = field(default=None, repr=False)
    plates: tuple[np.ndarray, ...] = field(default=(), repr=False)

    @property
    def plate(self) -> np.ndarray | None:
        """The empty scene of the first view, with `plate` among the outputs. `plates` has every view's."""
        return self.plates[0] if self.plates else None


def separate(
    source: str | os.PathLike[str] | ArrayLike,
    output: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Separation:
    """Split a clip into its background and what moves in front of it.

    Parameters
    ----------
    source
        The path of a video, a picture, a folder or glob of pictures, a TIFF stack or a .npy file; or an
        array of shape (frames, height, width) or (frames, height, width, 3).
    output
        The folder to write to, in bounded memory. Without it nothing is written, and the result holds
        arrays: by default `background`, `foreground` and `mask`.
    overwrite
        Replace the results of an earlier run in `output`.
    progress
        Called with the name of the stage and the share of the work done, from 0 to 1.
    **options
        The options of `rpca-app separate`, with `_` for `-`: for example `outputs=["mask"]`, `scale=0.5`.

    Raises
    ------
    InputError, SettingError, OutputError

    Examples
    --------
    >>> frames = np.full((20, 48, 64), 60, np.uint8)
    >>> for step in range(20):
    ...     frames[step, 20:30, 2 * step : 2 * step + 10] = 200
    >>> result = separate(frames)
    >>> int(result.background.max()), len(result.report["events"])
    (60, 1)
    """
    check_progress(progress)
    if output is None and options.get("outputs") is None:
        options["outputs"] = IN_MEMORY_OUTPUTS
    chosen = Options.from_mapping(options)
    if output is not None:
        report = ClipJob(source, chosen, progress).to_folder(Path(output), overwrite, {})
        return Separation(report, Path(output), tracks=read_tracks(Path(output, TRACKS)) if chosen.tracks else None)
    if chosen.clips or chosen.thumbnails:
        raise SettingError(f"{'clips' if chosen.clips else 'thumbnails'} needs an output folder")
    report, arrays = ClipJob(source, chosen, progress).to_arrays()
    return Separation(report, None, **arrays)
