"""`separate`: one clip, from a file or an array to files or arrays."""

import os
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rpca_app import __version__
from rpca_app.errors import InputError, SettingError
from rpca_app.jit import on_first_compile
from rpca_app.jobs.budget import plan
from rpca_app.jobs.clips import cut_clips
from rpca_app.jobs.folder import REPORT, ResultFolder, result_folder, written_files
from rpca_app.jobs.options import Options
from rpca_app.jobs.outputs import Output, file_name, open_writer
from rpca_app.jobs.preview import Preview
from rpca_app.jobs.run import Progress, Run
from rpca_app.jobs.watch import area_to_watch
from rpca_app.media.inputs import open_source
from rpca_app.media.pictures_out import ArrayWriter
from rpca_app.media.source import Selection, Source
from rpca_app.media.stacks import ArrayStack
from rpca_app.scene.events import EVENT_COLUMNS, EventFinder, Timeline, seconds
from rpca_app.scene.outline import Outliner
from rpca_app.scene.views import view
from rpca_app.threads import single_threaded_blas

REPORT_SCHEMA = 1
PREVIEW, EVENTS, CLIPS = "preview.png", "events.csv", "clips"
IN_MEMORY_OUTPUTS = ("background", "foreground", "mask")


@dataclass(frozen=True)
class Separation:
    """`report` is what report.json holds. The arrays, frames first, are set only if no folder was given."""

    report: dict[str, Any] = field(repr=False)
    folder: Path | None = None
    background: np.ndarray | None = field(default=None, repr=False)
    foreground: np.ndarray | None = field(default=None, repr=False)
    mask: np.ndarray | None = field(default=None, repr=False)
    sparse: np.ndarray | None = field(default=None, repr=False)
    overlay: np.ndarray | None = field(default=None, repr=False)
    panel: np.ndarray | None = field(default=None, repr=False)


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
    if output is None and options.get("outputs") is None:
        options["outputs"] = IN_MEMORY_OUTPUTS
    chosen = Options.from_mapping(options)
    if output is None and chosen.clips:
        raise SettingError("clips needs an output folder")
    return run_job(source, None if output is None else Path(output), chosen, overwrite, progress, {})


def run_job(
    source: Any,
    output: Path | None,
    options: Options,
    overwrite: bool,
    progress: Progress | None,
    extra: dict[str, Any],
) -> Separation:
    """`extra` joins the written report, so that it is published together with the results."""
    job = _Job(source, options, progress, in_memory=output is None)
    with on_first_compile(lambda: job.run.tell("compiling")), single_threaded_blas():
        result = job.in_memory() if output is None else job.to_folder(output, overwrite, extra)
    if progress is not None:
        progress("done", 1.0)
    return result


def _open(source: Any, fps: float) -> Source:
    rate = Fraction(fps).limit_denominator(1001)
    if isinstance(source, str | os.PathLike):
        # A folder of pictures may hold the preview of an earlier run.
        written = cache(written_files)
        return open_source(
            Path(source), rate, lambda file: file.name not in written(file.parent), rate_is_chosen=fps != Options.fps
        )
    try:
        frames = np.asarray(source)
    except ValueError as error:
        raise InputError("the array: its frames differ in size") from error
    return ArrayStack(frames, rate)


class _Job:
    """Everything that can be refused is refused when this is made, before the long work."""

    def __init__(self, source: Any, options: Options, progress: Progress | None, in_memory: bool) -> None:
        self._started = time.perf_counter()
        self._masks = options.mask_files()
        self._source = _open(source, options.fps)
        self._selection = Selection(self._source, *options.stretch, options.scale, options.gray)
        layout, expected = self._selection.layout, self._selection.expected_frames
        self._settings = plan(self._selection, options, in_memory)
        self._outliner = Outliner(layout.shapes[0], options.min_area, area_to_watch(options, self._selection))
        self._format = options.format or self._source.natural_format
        self._options = replace(
            options,
            fps=Options.fps if self._source.has_own_times else options.fps,
            format=self._format,
            window=self._settings.window,
            min_area=self._outliner.min_area,
        )
        self.run = Run(self._selection, self._settings, progress, options.clips)
        self._finder, self._timeline = EventFinder(options.min_duration, options.merge_gap), Timeline()
        self._preview, self._frames = Preview(layout, expected), 0

    def in_memory(self) -> Separation:
        views = {name: view(name, self._selection.layout, signed=True) for name in self._options.outputs}
        writers = {name: ArrayWriter(shown.layout) for name, shown in views.items()}
        with ExitStack() as stack:
            self._feed([stack.enter_context(Output(views[name], writers[name], self._source.name)) for name in views])
        return Separation(self._report({}), None, **{name: writer.array for name, writer in writers.items()})

    def to_folder(self, path: Path, overwrite: bool, extra: dict[str, Any]) -> Separation:
        files = {name: file_name(name, self._format) for name in self._options.outputs}
        names = [*files.values(), PREVIEW, EVENTS, REPORT, *([CLIPS] if self._options.clips else [])]
        with result_folder(path, names, [*self._source.files, *self._masks], overwrite) as folder:
            with ExitStack() as stack:
                self._feed(
                    [stack.enter_context(self._output(name, folder.stage(file))) for name, file in files.items()]
                )
            self._preview.save(folder.stage(PREVIEW), self._timeline, self._finder.events)
            report = self._report(files) | extra
            columns = EVENT_COLUMNS
            if self._options.clips:
                columns = (*columns, "clip")
                for row, clip in zip(report["events"], self._cut_clips(folder), strict=True):
                    row["clip"] = f"{CLIPS}/{clip}"
                report["timings"] = self._timings()
            folder.stage_csv(EVENTS, columns, report["events"])
            folder.stage_json(REPORT, report)
        return Separation(report, path)

    def _output(self, name: str, path: Path) -> Output:
        shown = view(name, self._selection.layout, signed=self._format == "npy")
        return Output(shown, open_writer(path, self._format, shown.layout, self._selection), self._source.name)

    def _feed(self, outputs: list[Output]) -> None:
        layout = self._selection.layout
        with closing(self.run.parts(self._outliner)) as parts:
            for part in parts:
                for output in outputs:
                    output.add(part)
                self._finder.add(part.frame, part.boxes, part.area)
                self._timeline.add(part.frame, part.area / (layout.width * layout.height))
                self._preview.add(part)
                self._frames += 1
                del part  # it holds a whole batch of frames, and the next step may be a fit

    def _cut_clips(self, folder: ResultFolder) -> list[str]:
        form = "mkv" if self._format == "mkv" else "mp4"
        with closing(self._selection.frames()) as frames:
            counted = self.run.counted("cutting clips", frames)
            return cut_clips(folder.stage(CLIPS), form, self._selection, self._finder.events, counted)

    def _timings(self) -> dict[str, float]:
        total, fit = time.perf_counter() - self._started, self.run.fit_seconds
        return {
            "total": round(total, 3),
            "read_and_fit": round(fit, 3),
            "render_and_write": round(total - fit, 3),
        }

    def _report(self, files: dict[str, str]) -> dict[str, Any]:
        layout, timeline, solves = self._selection.layout, self._timeline, self.run.solves
        methods = {solve["method"] for solve in solves}
        return {
            "schema": REPORT_SCHEMA,
            "version": __version__,
            "input": self._source.name,
            "frames": self._frames,
            "width": layout.width,
            "height": layout.height,
            "pixel_aspect": float(layout.look.aspect),
            "start": seconds(timeline.start),
            "duration": seconds(timeline.end - timeline.start),
            "warnings": [*self._source.warnings, *self.run.warnings()],
            "method": "sampled" if "sampled" in methods else methods.pop(),
            "converged": all(solve["converged"] for solve in solves),
            "outputs": files,
            "settings": self._options.record() | {"key_frames": self._settings.key_frames},
            "timings": self._timings(),
            "solves": solves,
            "events": [event.row(number) for number, event in enumerate(self._finder.events, 1)],
            "activity": timeline.record(),
        }
