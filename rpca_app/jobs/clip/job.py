"""One clip, from its source to a folder or to arrays."""

import io
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rpca_app.jobs.clip.analysis import Analysis
from rpca_app.jobs.clip.clock_time import chosen_stretch, clock_time_of
from rpca_app.jobs.clip.event_files import event_file_names, stage_event_files
from rpca_app.jobs.clip.outputs import FOR_EDITING, Output, file_name, format_of, open_writer
from rpca_app.jobs.clip.pictures import RESIDUAL_PARTS, offset_of, output_picture
from rpca_app.jobs.clip.plates import PlateFiles, plate_name
from rpca_app.jobs.clip.preview import Preview
from rpca_app.jobs.clip.progress import Meter, Progress
from rpca_app.jobs.clip.report import make_report, timings
from rpca_app.jobs.clip.tracks import TrackTable
from rpca_app.jobs.options import Options
from rpca_app.jobs.results.folder import REPORT, ResultFolder, result_folder
from rpca_app.media.clock.recorded import Recorded
from rpca_app.media.convert import to_picture
from rpca_app.media.pictures.writers import ArrayWriter, save_png
from rpca_app.media.source import Selection, Source
from rpca_app.runtime.jit import on_compile
from rpca_app.runtime.threads import single_threaded_blas
from rpca_app.scene.background.plates import OnPlate
from rpca_app.scene.tracking.objects import Separated

PREVIEW, TRACKS = "preview.png", "tracks.csv"


class Results(NamedTuple):
    report: dict[str, Any]
    arrays: dict[str, Any]  # the outputs and the tracks, by name


class ClipJob:
    def __init__(
        self, source: Source, options: Options, progress: Progress | None, recorded: Recorded | None = None
    ) -> None:
        """`recorded` is its clock time, if that is known better than the file tells it."""
        self._started, self._options, self._progress = time.perf_counter(), options, progress
        self._masks = options.mask_files()
        self._source = source
        self._recorded = recorded or clock_time_of(self._source, options)
        stretch = chosen_stretch(self._source, self._recorded, options)
        self._selection = Selection(self._source, *stretch, options.scale, options.gray)
        self._format = options.format or self._source.natural_format
        # Whole numbers in a TIFF stay whole, around mid-grey, unless the parts are to add up.
        needs_floats = "noise" in options.outputs or np.dtype(self._selection.layout.stored).kind != "u"
        self._is_signed = self._format == "npy" or (self._format == "tiff" and needs_floats)
        self._meter = Meter(progress, self._selection.expected_frames, options.clips and options.pad is None)

    def to_arrays(self) -> Results:
        plates = list[np.ndarray]()
        analysis = self._analysis(lambda samples, layout: plates.append(to_picture(samples, layout)), in_memory=True)
        preview = self._preview()
        pictures = {
            name: output_picture(name, self._selection.layout, True, analysis.settings)
            for name in self._options.frame_outputs
        }
        writers = {name: ArrayWriter(shown.layout) for name, shown in pictures.items()}
        table = TrackTable(io.BytesIO())
        with self._running(), ExitStack() as stack:
            outputs = [
                stack.enter_context(Output(pictures[name], writers[name], self._source.name)) for name in pictures
            ]
            _feed(analysis, [*(output.add for output in outputs), table.add, *[preview.add] * self._options.preview])
        report = make_report(analysis, self._options, self._recorded, {}) | self._timings(analysis)
        arrays = {name: writer.array for name, writer in writers.items()}
        sheet = _sheet(preview, analysis) if self._options.preview else None
        tracks = table.array(analysis.findings.real_tracks)
        return Results(report, arrays | {"tracks": tracks, "plates": tuple(plates), "preview": sheet})

    def to_folder(self, path: Path, overwrite: bool, extra: dict[str, Any]) -> dict[str, Any]:
        """Returns the report. `extra` joins it, so that it is published together with the results."""
        plates = PlateFiles(lambda name: folder.stage(name))
        analysis = self._analysis(plates.add, in_memory=False)
        files = {name: file_name(name, self._format) for name in self._options.frame_outputs}
        names, inputs = [*files.values(), *self._other_names()], [*self._source.files, *self._masks]
        with self._running(), result_folder(path, names, inputs, overwrite) as folder:
            self._stage_frames(folder, analysis, files)
            files |= {Path(name).stem: name for name in plates.names}
            report = make_report(analysis, self._options, self._recorded, files) | self._offset() | extra
            stage_event_files(folder, analysis, report, self._options, self._meter)
            report |= self._timings(analysis)
            folder.stage_json(REPORT, report)
        return report

    def _analysis(self, on_plate: OnPlate, in_memory: bool) -> Analysis:
        wanted = on_plate if "plate" in self._options.outputs else None
        return Analysis(self._selection, self._options, self._meter, wanted, in_memory)

    def _other_names(self) -> list[str]:
        options, plate = self._options, plate_name(1, self._selection.layout)
        optional = {TRACKS: options.tracks, plate: "plate" in options.outputs, PREVIEW: options.preview}
        return [*event_file_names(options), REPORT, *(name for name, wanted in optional.items() if wanted)]

    def _stage_frames(self, folder: ResultFolder, analysis: Analysis, files: dict[str, str]) -> None:
        """Everything that is made frame by frame."""
        preview = self._preview()
        with ExitStack() as stack:
            outputs = [
                stack.enter_context(self._output(name, folder.stage(file), analysis)) for name, file in files.items()
            ]
            takers = [*(output.add for output in outputs), *[preview.add] * self._options.preview]
            if self._options.tracks:
                table = TrackTable(stack.enter_context(tempfile.TemporaryFile(dir=folder.path)))
                takers.append(table.add)
            _feed(analysis, takers)
            if self._options.tracks:
                table.save(folder.stage(TRACKS), analysis.findings.real_tracks)
        if self._options.preview:
            save_png(folder.stage(PREVIEW), _sheet(preview, analysis))

    def _preview(self) -> Preview:
        return Preview(self._selection.layout, self._selection.expected_frames)

    @contextmanager
    def _running(self) -> Iterator[None]:
        with on_compile(lambda: self._meter.tell("compiling")), single_threaded_blas():
            yield
        if self._progress is not None:
            self._progress("done", 1.0)

    def _output(self, name: str, path: Path, analysis: Analysis) -> Output:
        shown = output_picture(name, self._selection.layout, self._is_signed, analysis.settings)
        writer = open_writer(path, format_of(name, self._format), shown.layout, self._selection, name in FOR_EDITING)
        return Output(shown, writer, self._source.name)

    def _offset(self) -> dict[str, float]:
        is_used = set(RESIDUAL_PARTS) & set(self._options.outputs)
        return {"sparse_offset": offset_of(self._selection.layout, self._is_signed)} if is_used else {}

    def _timings(self, analysis: Analysis) -> dict[str, Any]:
        return {"timings": timings(analysis, time.perf_counter() - self._started)}


def _sheet(preview: Preview, analysis: Analysis) -> np.ndarray:
    return preview.sheet(analysis.timeline, analysis.findings.events, analysis.findings.view_changes)


def _feed(analysis: Analysis, takers: Sequence[Callable[[Separated], None]]) -> None:
    with closing(analysis.parts()) as parts:
        for part in parts:
            for take in takers:
                take(part)
