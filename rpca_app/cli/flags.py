"""Flags that several commands share. Each defaults to None, so that a settings file can fill it in."""

import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from rpca_app.cli.show import say
from rpca_app.jobs.batch.settings import DEFAULT_TIMEOUT
from rpca_app.jobs.options import CAMERAS, FORMATS, OUTPUTS, Options
from rpca_app.jobs.scan.defaults import SCAN_DEFAULTS
from rpca_app.media.paths import PICTURE_SUFFIXES, VIDEO_SUFFIXES
from rpca_app.splitting.parameters import METHOD_NAMES, STEP_RULES

# With the result that someone who types such a name is likely to be after.
FILE_SUFFIXES = {
    **dict.fromkeys(VIDEO_SUFFIXES, "background.mp4"),
    **dict.fromkeys(PICTURE_SUFFIXES, "preview.png"),
    **dict.fromkeys((".csv", ".npy", ".mat", ".json"), "report.json"),
    ".html": "index.html",
}
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the results of an earlier run.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the random problem.")]


def _noting_a_file_name(folder: Path | None) -> Path | None:
    if folder is not None and folder.suffix.lower() in FILE_SUFFIXES and not os.path.lexists(folder):
        say(
            f"rpca-app: warning: {folder}: -o names a folder, not a file; the results will lie inside it, "
            f"each under its own name, such as {folder / FILE_SUFFIXES[folder.suffix.lower()]}"
        )
    return folder


def folder_option(text: str) -> Any:
    return typer.Option("--output", "-o", metavar="DIR", readable=False, help=text, callback=_noting_a_file_name)


Folder = Annotated[Path | None, folder_option("The folder for the results.")]
Config = Annotated[
    Path | None,
    typer.Option(metavar="FILE", readable=False, help="Read options from a TOML file; flags win."),
]


class Flag(NamedTuple):
    kind: Any
    placeholder: str
    text: str
    heading: str = "Options"


Flags = dict[str, Flag]


def _under(heading: str, **flags: Flag) -> Flags:
    return {name: flag._replace(heading=heading) for name, flag in flags.items()}


SOLVER = "The solver (rarely needed; docs/method.md explains them)"
SOLVER_FLAGS = _under(
    SOLVER,
    weight=Flag(float, "W", "Weight of the sparse term. Default: from the matrix's size."),
    delta=Flag(float, "D", "Radius of the noise ball. Default: from the noise found."),
    beta=Flag(float, "B", "A fixed penalty. Default: adaptive."),
    tol=Flag(float, "T", "Relative duality gap to stop at."),
    max_iter=Flag(int, "N", "Most iterations of a solve."),
    mu=Flag(float, "X", "Step parameter, above 0.5."),
    gamma=Flag(float, "X", "Relaxation of the correction, between 0 and 2."),
    gamma_x=Flag(float, "X", "Primal relaxation, between 0 and 2."),
    gamma_lambda=Flag(float, "X", "Dual relaxation, between 0 and 2 mu."),
)
MATRIX_FLAGS = SOLVER_FLAGS | _under(
    SOLVER,
    method=Flag(str, "NAME", f"One of {', '.join(METHOD_NAMES)}. Default: suslmr."),
    step_rule=Flag(str, "|".join(STEP_RULES), "SUSLMR's step length. Default: proved."),
)


def _writing_flags(defaults: Options) -> Flags:
    def switch(text: str, default: bool) -> Flag:
        return Flag(bool, "", f"{text} Default: {'on' if default else 'off'}.")

    outputs = ",".join(defaults.outputs) or "none"
    pad = "the event's frames alone, and no sound" if defaults.pad is None else f"{defaults.pad:g}"
    return _under(
        "What to write",
        outputs=Flag(str, "LIST", f"Any of {', '.join(OUTPUTS)}, with commas; '' for none. Default: {outputs}."),
        format=Flag(str, "|".join(FORMATS), "Default: mp4 for a video; pictures stay pictures."),
        clips=switch("Cut each event into its own video.", defaults.clips),
        pad=Flag(str, "SECONDS", f"Make the clips for a browser, with sound and this margin. Default: {pad}."),
        thumbnails=switch("Save a JPEG of each event's object.", defaults.thumbnails),
        preview=switch("Save a contact sheet, preview.png.", defaults.preview),
        quick=switch("With no outputs, tracks or preview, look at fewer and smaller frames.", defaults.quick),
        tracks=Flag(
            bool, "", "Write where each moving thing is in each frame, with a summary and a picture of the paths."
        ),
        animals=Flag(int, "N", "How many there are, if you know: one that returns then gets its number back."),
        all_tracks=Flag(bool, "", "List also what looks like rain or clutter."),
    )


READING_FLAGS = _under(
    "What to read",
    start=Flag(str, "TIME", "Where to start: 90, 12.5s, 1:30, or frame 300f. In pictures a plain number is a frame."),
    end=Flag(str, "TIME", "Where to stop, in the same forms; that frame is left out."),
    since=Flag(str, "TIME", "From this time by the clock: 22:00, 2026-03-01T22:00, 2026-03-01, or 12h (ago)."),
    until=Flag(str, "TIME", "Up to this time by the clock, in the same forms."),
    time_format=Flag(str, "FORMAT", "How names give the time, such as %d.%m.%Y_%H%M. Default: the usual forms."),
    camera_zone=Flag(
        str,
        "ZONE",
        "The clock that names and metadata follow: local, UTC, or a name such as Europe/Paris. "
        "Default: local for names, UTC for metadata.",
    ),
    variable=Flag(str, "NAME", "Which array of an HDF5, FITS, .npz or .mat file."),
    scale=Flag(float, "FACTOR", "Shrink the frames: 0.5 halves each side."),
    gray=Flag(bool, "", "Work and write in grey."),
    fps=Flag(
        float,
        "RATE",
        f"Frame rate of pictures, and of video with no timestamps. Default: their own, or {Options.fps:g}.",
    ),
)
REGION = "x,y,width,height; a polygon x1,y1,x2,y2,x3,y3,...; or a picture that is white inside. May be repeated."
FINDING_FLAGS = _under(
    "What counts as motion",
    roi=Flag(list[str], "REGION", f"Look only here: {REGION}"),
    ignore=Flag(list[str], "REGION", "Never look here; written like --roi."),
    sensitivity=Flag(float, "X", "Above 1 finds fainter objects; below 1, fewer false ones. Default: 1."),
    min_area=Flag(
        int, "PIXELS", "Drop smaller objects. Default: 0.001% of the frame; 0.01% where each frame is judged alone."
    ),
    min_duration=Flag(str, "SECONDS", f"Shortest event. Default: {Options.min_duration:g}."),
    merge_gap=Flag(str, "SECONDS", f"Longest pause within an event. Default: {Options.merge_gap:g}."),
    per_frame=Flag(bool, "", "Judge each frame on its own, with no tracks: rain and clocks then count."),
)
BACKGROUND_FLAGS = _under(
    "The background",
    camera=Flag(str, "|".join(CAMERAS), "Whether the camera pans, zooms or is held in the hand. Default: auto."),
    photos=Flag(bool, "", "For aligned photographs under changing light: take out cast shadows and highlights."),
    refit=Flag(bool, "", "For measurements: take the frames as a plain matrix, and find its rank and its noise."),
    window=Flag(
        int,
        "FRAMES",
        "Frames that share one model. Default: 3000; 300 with --exact or --photos; with --quick, 1000 looked at.",
    ),
    exact=Flag(bool, "", "Solve each window's whole matrix, not a sample of it. Slow."),
    max_memory=Flag(str, "SIZE", "Memory budget for a clip, such as 2G."),
)
RUNNING_FLAGS = _under(
    "How to run",
    jobs=Flag(int, "N", "Clips at a time. Default: from cores and memory."),
    scheduler=Flag(str, "ADDRESS", "Run on this Dask scheduler's workers."),
    timeout=Flag(
        float, "SECONDS", f"Give up on a clip that is stuck for this long; 0 never does. Default: {DEFAULT_TIMEOUT}."
    ),
)
SHORT_FORMS = {"jobs": ["-j"]}
_LOOKING_FLAGS = READING_FLAGS | FINDING_FLAGS | BACKGROUND_FLAGS
CLIP_FLAGS = _writing_flags(Options()) | _LOOKING_FLAGS | SOLVER_FLAGS
BATCH_FLAGS = _writing_flags(Options()) | _LOOKING_FLAGS | RUNNING_FLAGS | SOLVER_FLAGS
SCAN_FLAGS = BATCH_FLAGS | _writing_flags(Options(**SCAN_DEFAULTS))
WATCH_FLAGS = (
    _under(
        "What to write",
        clips=SCAN_FLAGS["clips"],
        quick=Flag(bool, "", "Skip frames, as long as about seven a second are left. Default: on."),
        pad=Flag(str, "SECONDS", f"A clip's margin on each side. Default: {SCAN_DEFAULTS['pad']:g}."),
    )
    | _under("What to read", fps=Flag(float, "RATE", "Frame rate of a stream with no timestamps."))
    | {name: flag for name, flag in FINDING_FLAGS.items() if name != "per_frame"}
    | _under(
        "The background", window=Flag(int, "FRAMES", "Frames looked at that it is learned from. Default: 40 seconds'.")
    )
    | SOLVER_FLAGS
)


def with_flags(flags: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer these flags in place of the command's `**options`."""

    def parameter(name: str, flag: Flag) -> inspect.Parameter:
        word = name.replace("_", "-")
        option = typer.Option(
            f"--{word}/--no-{word}" if flag.kind is bool else f"--{word}",
            *SHORT_FORMS.get(name, []),
            metavar=flag.placeholder or None,
            help=flag.text,
            show_default=False,
            rich_help_panel=flag.heading,
        )
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[flag.kind | None, option]
        )

    def extend(command: Callable[..., None]) -> Callable[..., None]:
        *own, _ = inspect.signature(command).parameters.values()
        parameters = [*own, *(parameter(name, flag) for name, flag in flags.items())]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return extend


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None and value != []}
