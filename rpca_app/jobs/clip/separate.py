"""`separate`: one clip, from a file or an array to files or arrays."""

import html
import io
import os
from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from rpca_app.errors import SettingError, check_progress, plural
from rpca_app.jobs.clip.job import PREVIEW
from rpca_app.jobs.clip.planes import clip_job
from rpca_app.jobs.clip.progress import Progress, TextBar
from rpca_app.jobs.options import OUTPUTS, Options
from rpca_app.jobs.report.record import Report
from rpca_app.jobs.tracks.files import TRACKS
from rpca_app.jobs.tracks.table import read_tracks
from rpca_app.media.pictures.reader import read_picture

IN_MEMORY_OUTPUTS = ("background", "foreground", "mask")


@dataclass(frozen=True, repr=False)
class Separation:
    """The result of `separate`.

    `report` is what report.json holds. The arrays, frames first, are set only if no folder was given.

    `tracks` has the rows of tracks.csv, ready for `pandas.DataFrame`. With a folder it needs `tracks=True`.
    """

    report: Report
    folder: Path | None = None
    background: np.ndarray | None = None
    foreground: np.ndarray | None = None
    mask: np.ndarray | None = None
    sparse: np.ndarray | None = None
    overlay: np.ndarray | None = None
    panel: np.ndarray | None = None
    tracks: np.ndarray | None = None
    plates: tuple[np.ndarray, ...] = ()
    clean: np.ndarray | None = None
    cutout: np.ndarray | None = None
    noise: np.ndarray | None = None
    preview: np.ndarray | None = None  # the contact sheet, in RGB
    made_up: np.ndarray | None = None

    def __repr__(self) -> str:
        report = self.report
        held = [name for name in OUTPUTS if getattr(self, name) is not None]
        facts = [
            f"{report['frames']} frames of {report['width']}x{report['height']}",
            f"{len(report['events'])} {plural('event', len(report['events']))}",
            f"in {str(self.folder)!r}" if self.folder else f"arrays: {', '.join(held) or 'none'}",
            *(f"warning: {warning}" for warning in report["warnings"]),
        ]
        return f"<Separation of {report['input']}: {'; '.join(facts)}>"

    def _repr_html_(self) -> str:
        """Return what a notebook shows: the same facts, over the contact sheet."""
        text = f"<p>{html.escape(repr(self)[1:-1])}</p>"
        if self.preview is None:
            return text
        Image.fromarray(self.preview).save(png := io.BytesIO(), "PNG")
        address = f"data:image/png;base64,{b64encode(png.getvalue()).decode()}"
        return f'{text}<img alt="Input, background and foreground" src="{address}">'

    @property
    def plate(self) -> np.ndarray | None:
        """The empty scene of the first view, with `plate` among the outputs. `plates` has every view's."""
        return self.plates[0] if self.plates else None


def separate(
    source: str | os.PathLike[str] | ArrayLike | Iterable[Any],
    output: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    progress: Progress | bool | None = None,
    **options: Any,
) -> Separation:
    """Split a clip into its background and what moves in front of it.

    Parameters
    ----------
    source
        The path of a video, a picture, a folder or glob of pictures, a TIFF stack or a .npy file; a list
        of pictures' paths; an array of shape (frames, height, width) or (frames, height, width, 3); or any
        iterable of such frames.
    output
        The folder to write to, in bounded memory. Without it nothing is written, and the result holds
        arrays: by default `background`, `foreground` and `mask`.
    overwrite
        Replace the results of an earlier run in `output`.
    progress
        True draws a bar. A function is called with the name of the stage and the share of the work done, from 0 to 1.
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
    if isinstance(progress, bool):
        progress = TextBar() if progress else None
    check_progress(progress)
    if output is None and options.get("outputs") is None:
        options["outputs"] = IN_MEMORY_OUTPUTS
    chosen = Options.from_mapping(options)
    if output is not None:
        report = clip_job(source, chosen, progress).to_folder(Path(output), overwrite=overwrite)
        tracks = read_tracks(Path(output, TRACKS)) if chosen.tracks and "axes" not in report else None
        preview = read_picture(Path(output, PREVIEW)) if chosen.preview else None
        return Separation(report, Path(output), tracks=tracks, preview=preview)
    if chosen.clips or chosen.thumbnails:
        raise SettingError(f"{'clips' if chosen.clips else 'thumbnails'} needs an output folder")
    report, arrays = clip_job(source, chosen, progress).to_arrays()
    return Separation(report, None, **arrays)
