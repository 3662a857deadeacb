"""The choice of a job for any clip, and the job for a stack with several channels or depths.

Each of those is separated on its own, and the results get the input's axes.
"""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from rpca_app.errors import InputError
from rpca_app.jobs.clip.event_files import EVENTS, event_columns
from rpca_app.jobs.clip.job import PREVIEW, ClipJob, Results
from rpca_app.jobs.clip.progress import Progress
from rpca_app.jobs.clip.reading.given import open_given
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.record import EventRow, RejectionRow, Report, Timings
from rpca_app.jobs.results.folder import result_folder
from rpca_app.jobs.results.manifest import REPORT
from rpca_app.media.pictures.reader import read_picture
from rpca_app.media.pictures.stacks import TiffStack, map_npy, npy_frame
from rpca_app.media.pictures.writers import NpyFile, TiffFile, save_png
from rpca_app.media.recordings.recorded import Recorded
from rpca_app.scene.background.fit.record import SolveRecord

AXIS_NAMES = {"C": "channel", "Z": "depth"}
MOST_PREVIEWS = 6

Row = TypeVar("Row", EventRow, RejectionRow, SolveRecord)


def clip_job(
    source: Any, options: Options, progress: Progress | None, recorded: Recorded | None = None
) -> "ClipJob | PlanesJob":
    """Return the job that suits a source. A video or a folder of pictures has only one axis."""
    opened = open_given(source, options)
    if isinstance(opened, TiffStack) and opened.axes and opened.axes.others and options.format in (None, "tiff", "npy"):
        return PlanesJob(opened, options, progress, recorded)
    return ClipJob(opened, options, progress, recorded)


class PlanesJob:
    def __init__(
        self, stack: TiffStack, options: Options, progress: Progress | None, recorded: Recorded | None
    ) -> None:
        assert stack.axes is not None
        self._stack = stack
        self._axes = stack.axes
        self._progress = progress
        self._recorded = recorded
        self._places = [
            dict(zip(stack.axes.others, place, strict=True)) for place in np.ndindex(*stack.axes.others.values())
        ]
        self._started = time.perf_counter()
        self._form = options.format or "tiff"
        self._left_out = [name for name in ("tracks", "clips", "thumbnails") if getattr(options, name)]
        self._options = replace(options, format="npy", tracks=False, clips=False, thumbnails=False)

    def to_arrays(self) -> Results:
        results = [job.to_arrays() for job in self._jobs()]
        arrays = {name: self._stacked([each.arrays[name] for each in results]) for name in self._options.frame_outputs}
        plates = tuple(plate for each in results for plate in each.arrays["plates"])
        sheet = None
        if self._options.preview:
            sheet = np.vstack([each.arrays["preview"] for each in results[:MOST_PREVIEWS]])
        return Results(
            self._report([each.report for each in results], {}), arrays | {"plates": plates, "preview": sheet}
        )

    def to_folder(self, path: Path, *, overwrite: bool = False, batch: dict[str, Any] | None = None) -> Report:
        files = {name: f"{name}.{self._form}" for name in self._options.frame_outputs}
        names = [*files.values(), EVENTS, REPORT]
        if self._options.preview:
            names.append(PREVIEW)
        with (
            result_folder(path, names, self._stack.files, overwrite) as folder,
            tempfile.TemporaryDirectory(dir=folder.stage_scratch()) as scratch,
        ):
            parts = [Path(scratch, str(number)) for number in range(len(self._places))]
            reports = [job.to_folder(part) for job, part in zip(self._jobs(), parts, strict=True)]
            for name, file in files.items():
                self._join([part / f"{name}.npy" for part in parts], folder.stage(file))
            for place, part in zip(self._places, parts, strict=True):
                for plate in sorted(part.glob("plate*")):
                    name = "_".join([plate.stem, *(f"{axis.lower()}{index + 1}" for axis, index in place.items())])
                    files[name] = name + plate.suffix
                    plate.rename(folder.stage(files[name]))
            if self._options.preview:
                save_png(
                    folder.stage(PREVIEW), np.vstack([read_picture(part / PREVIEW) for part in parts[:MOST_PREVIEWS]])
                )
            report = self._report(reports, files)
            if batch is not None:
                report["batch"] = batch
            folder.stage_csv(
                EVENTS,
                (*event_columns(self._options), *map(AXIS_NAMES.__getitem__, self._axes.others)),
                report["events"],
            )
            folder.stage_json(REPORT, report)
        return report

    def _jobs(self) -> Iterator[ClipJob]:
        for done, place in enumerate(self._places):

            def progress(stage: str, share: float, done: int = done) -> None:
                if self._progress is not None and (stage != "done" or done + 1 == len(self._places)):
                    self._progress(stage, (done + share) / len(self._places))

            yield ClipJob(self._stack.at(place), self._options, progress, self._recorded)

    def _stacked(self, series: list[np.ndarray]) -> np.ndarray:
        self._check_lengths(series)
        stacked = np.reshape(series, (*self._axes.others.values(), *series[0].shape))
        kept = [axis for axis in self._axes.sizes if axis == self._axes.time or axis in self._axes.others]
        return np.moveaxis(stacked, len(self._axes.others), kept.index(self._axes.time))

    def _join(self, parts: list[Path], path: Path) -> None:
        """Write one file from each plane's, a frame at a time."""
        series = list(map(map_npy, parts))
        self._check_lengths(series)
        frames, height, width = series[0].shape[:3]
        layout = self._stack.layout
        first = series[0]
        axes = self._axes.of_result(frames, layout.width / width, layout.height / height)
        sizes = {axis: size for axis, size in axes.sizes.items() if axis == axes.time or size > 1}
        file: NpyFile | TiffFile
        if self._form == "npy":
            file = NpyFile(path, tuple(sizes.values()))
        else:
            file = TiffFile(path, len(series) * first.nbytes, None, axes)
        try:
            for indices in product(*map(range, sizes.values())):
                place = dict(zip(sizes, indices, strict=True))
                number = place.pop(axes.time)
                file.add(npy_frame(series[self._places.index(place)], number))
            file.close()
        except BaseException:
            file.abandon()
            raise

    def _check_lengths(self, series: list[np.ndarray]) -> None:
        if len({len(each) for each in series}) > 1:
            raise InputError(
                f"{self._stack.name}: some of its planes are damaged, so its channels or depths differ in length"
            )

    def _report(self, reports: list[Report], files: dict[str, str]) -> Report:
        """Return the first plane's report, with what all have found and warn of. Planes count from 1."""
        labels = [{AXIS_NAMES[axis]: index + 1 for axis, index in place.items()} for place in self._places]
        labelled = list(zip(labels, reports, strict=True))
        warnings = [
            f"{', '.join(f'{name} {index}' for name, index in label.items())}: {warning}"
            for label, report in labelled
            for warning in report["warnings"]
        ]
        warnings += [
            f"--{name} was left out, since the stack has several channels or depths" for name in self._left_out
        ]
        first = reports[0].copy()
        first.pop("tracks", None)
        axes = {axis: size for axis, size in self._axes.sizes.items() if size > 1}
        return first | Report(
            events=_joined([report["events"] for report in reports], labels),
            possible_events=_joined([report["possible_events"] for report in reports], labels),
            solves=[_labelled(solve, label) for label, report in labelled for solve in report["solves"]],
            unexplained=[_labelled(row, label) for label, report in labelled for row in report["unexplained"]],
            axes=axes | {self._axes.time: first["frames"]},
            outputs=files,
            warnings=warnings,
            converged=all(report["converged"] for report in reports),
            settings=first["settings"] | {"format": self._form},
            timings=Timings(total=round(time.perf_counter() - self._started, 3)),
        )


def _labelled(row: Row, label: dict[str, int]) -> Row:
    """Return a row of a report with its plane's `channel` and `depth`."""
    return cast(Row, {**row, **label})


def _joined(planes: list[list[EventRow]], labels: list[dict[str, int]]) -> list[EventRow]:
    """Return the events of all planes in the order of time."""
    rows = [_labelled(row, label) for own, label in zip(planes, labels, strict=True) for row in own]
    rows.sort(key=lambda row: row["start"])
    for number, row in enumerate(rows, 1):
        row["event"] = number
    return rows
