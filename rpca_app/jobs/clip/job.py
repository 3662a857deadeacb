"""One clip, from its source to a folder or to arrays."""

import io
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from rpca_app.jobs.clip.analysis import Analysis
from rpca_app.jobs.clip.event_files import event_file_names, stage_event_files
from rpca_app.jobs.clip.progress import Meter, Progress
from rpca_app.jobs.clip.reading.clock_time import chosen_stretch, clock_time_of
from rpca_app.jobs.clip.render.outputs import FOR_EDITING, Output, file_name, format_of, open_writer
from rpca_app.jobs.clip.render.pictures import RESIDUAL_PARTS, OutputPicture, offset_of, output_picture
from rpca_app.jobs.clip.render.plates import PlateFiles, plate_name
from rpca_app.jobs.clip.render.preview import Preview
from rpca_app.jobs.clip.report import make_report, timings
from rpca_app.jobs.options import Options
from rpca_app.jobs.report.record import Report
from rpca_app.jobs.results.folder import result_folder
from rpca_app.jobs.results.manifest import REPORT
from rpca_app.jobs.tracks.files import TRACK_FILES, stage_track_files
from rpca_app.jobs.tracks.pictures import overlaid
from rpca_app.media.frames.convert import to_display, to_picture
from rpca_app.media.frames.layout import Layout
from rpca_app.media.frames.source import Selection, Source
from rpca_app.media.pictures.writers import ArrayWriter, save_png
from rpca_app.media.recordings.recorded import Recorded
from rpca_app.runtime.jit import on_compile
from rpca_app.runtime.threads import single_threaded_blas
from rpca_app.scene.background.plates import OnPlate

PREVIEW = "preview.png"
OVERLAY = "overlay"
HELD_ROWS_BYTES = 4 << 20  # of tracks; more wait on disk


class Results(NamedTuple):
    report: Report
    arrays: dict[str, Any]  # the outputs and the tracks, by name


class ClipJob:
    def __init__(
        self, source: Source, options: Options, progress: Progress | None, recorded: Recorded | None = None
    ) -> None:
        """Open the job. `recorded` is its clock time, if that is known better than the file tells it."""
        self._started = time.perf_counter()
        self._options = options
        self._progress = progress
        self._masks = options.mask_files()
        self._source = source
        self._recorded = recorded or clock_time_of(self._source, options)
        stretch = chosen_stretch(self._source, self._recorded, options)
        self._selection = Selection(self._source, *stretch, options.scale, gray=options.gray)
        self._format = options.format or self._source.natural_format
        # Whole numbers in a TIFF stay whole, around mid-grey, unless the parts are to add up.
        needs_floats = "noise" in options.outputs or np.dtype(self._selection.layout.stored).kind != "u"
        self._is_signed = self._format == "npy" or (self._format == "tiff" and needs_floats)
        self._meter = Meter(progress, self._selection.expected_frames, cuts_clips=options.clips and options.pad is None)

    def to_arrays(self) -> Results:
        plates = list[np.ndarray]()

        def keep_plate(samples: np.ndarray, layout: Layout) -> None:
            plates.append(to_picture(samples, layout))

        analysis = self._analysis(keep_plate, io.BytesIO(), in_memory=True)
        pictures = {name: self._picture(name, analysis, is_signed=True) for name in self._options.frame_outputs}
        writers = {name: ArrayWriter(shown.layout) for name, shown in pictures.items()}
        with self._running():
            sheet = self._write_frames(analysis, lambda name: Output(pictures[name], writers[name], self._source.name))
        report = make_report(analysis, self._options, self._recorded)
        report["timings"] = timings(analysis, time.perf_counter() - self._started)
        tracks = analysis.tracks and analysis.tracks.array()
        arrays = {name: writer.array for name, writer in writers.items()}
        return Results(report, arrays | {"tracks": tracks, "plates": tuple(plates), "preview": sheet})

    def to_folder(self, path: Path, *, overwrite: bool = False, batch: dict[str, Any] | None = None) -> Report:
        """Return the report. A batch's state joins it, so that it is published together with the results."""
        options = self._options
        plates = PlateFiles(lambda name: folder.stage(name))
        files = {name: file_name(name, self._format) for name in options.frame_outputs}
        names = [*files.values(), *self._other_names()]
        needs_tracks = options.tracks or OVERLAY in files
        with tempfile.SpooledTemporaryFile(HELD_ROWS_BYTES) as spool:
            analysis = self._analysis(plates.add, spool if needs_tracks else None, in_memory=False)
            with self._running(), result_folder(path, names, [*self._source.files, *self._masks], overwrite) as folder:
                sheet = self._write_frames(
                    analysis, lambda name: self._output(name, folder.stage(files[name]), analysis)
                )
                if sheet is not None:
                    save_png(folder.stage(PREVIEW), sheet)
                if options.tracks and analysis.tracks is not None:
                    stage_track_files(folder, analysis.tracks, to_display(analysis.scene, self._selection.layout))
                report = make_report(analysis, options, self._recorded)
                report["outputs"] = files | {Path(name).stem: name for name in plates.names}
                if set(RESIDUAL_PARTS) & set(options.outputs):
                    report["sparse_offset"] = offset_of(self._selection.layout, signed=self._is_signed)
                if batch is not None:
                    report["batch"] = batch
                stage_event_files(folder, analysis, report, options, self._meter)
                report["timings"] = timings(analysis, time.perf_counter() - self._started)
                folder.stage_json(REPORT, report)
        return report

    def _analysis(self, on_plate: OnPlate, spool: IO[bytes] | None, *, in_memory: bool) -> Analysis:
        wanted = on_plate if "plate" in self._options.outputs else None
        return Analysis(self._selection, self._options, self._meter, wanted, spool, in_memory=in_memory)

    def _other_names(self) -> list[str]:
        options = self._options
        names = [*event_file_names(options), REPORT]
        if options.tracks:
            names += TRACK_FILES
        if "plate" in options.outputs:
            names.append(plate_name(1, self._selection.layout))
        if options.preview:
            names.append(PREVIEW)
        return names

    def _write_frames(self, analysis: Analysis, open_output: Callable[[str], Output]) -> np.ndarray | None:
        """Make everything that is made frame by frame, and return the contact sheet if one is wanted."""
        preview = self._preview()
        with ExitStack() as stack:
            outputs = {name: stack.enter_context(open_output(name)) for name in self._options.frame_outputs}
            # The tracks' numbers are settled only in hindsight, so their overlay takes a reading of its own.
            overlay = None if analysis.settings.per_frame else outputs.pop(OVERLAY, None)
            for part in stack.enter_context(closing(analysis.parts())):
                for output in outputs.values():
                    output.add(part)
                if self._options.preview:
                    preview.add(part)
            if overlay is not None and analysis.tracks is not None:
                frames = stack.enter_context(closing(self._selection.frames()))
                for frame in overlaid(frames, self._selection.layout, analysis.tracks):
                    overlay.add_made(frame)
                    self._meter.tell("writing")
        if not self._options.preview:
            return None
        return preview.sheet(analysis.timeline, analysis.findings.events, analysis.findings.view_changes)

    def _picture(self, name: str, analysis: Analysis, *, is_signed: bool) -> OutputPicture:
        return output_picture(name, self._selection.layout, signed=is_signed, settings=analysis.settings)

    def _preview(self) -> Preview:
        return Preview(self._selection.layout, self._selection.expected_frames)

    @contextmanager
    def _running(self) -> Iterator[None]:
        with on_compile(lambda: self._meter.tell("compiling")), single_threaded_blas():
            yield
        if self._progress is not None:
            self._progress("done", 1.0)

    def _output(self, name: str, path: Path, analysis: Analysis) -> Output:
        shown = self._picture(name, analysis, is_signed=self._is_signed)
        writer = open_writer(
            path, format_of(name, self._format), shown.layout, self._selection, is_for_editing=name in FOR_EDITING
        )
        return Output(shown, writer, self._source.name)
