"""Flags that several commands share. Each defaults to None, so that a settings file can fill it in."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from rpca_app.jobs.options import CAMERAS, FORMATS, OUTPUTS, Options
from rpca_app.splitting.parameters import METHOD_NAMES, STEP_RULES

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the results of an earlier run.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the random problem.")]
Folder = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="DIR", readable=False, help="The folder for the results.")
]
Config = Annotated[
    Path | None,
    typer.Option(metavar="FILE", readable=False, help="Read options from a TOML file; flags win."),
]

# Name: type, placeholder, help.
Flags = dict[str, tuple[Any, str, str]]
SOLVER_FLAGS: Flags = {
    "weight": (float, "W", "Weight of the sparse term. Default: from the matrix's size."),
    "delta": (float, "D", "Radius of the noise ball. Default: from the noise found."),
    "beta": (float, "B", "A fixed penalty. Default: adaptive."),
    "tol": (float, "T", "Relative duality gap to stop at."),
    "max_iter": (int, "N", "Most iterations of a solve."),
    "mu": (float, "X", "Step parameter, above 0.5."),
    "gamma": (float, "X", "Relaxation of the correction, between 0 and 2."),
    "gamma_x": (float, "X", "Primal relaxation, between 0 and 2."),
    "gamma_lambda": (float, "X", "Dual relaxation, between 0 and 2 mu."),
}
MATRIX_FLAGS: Flags = {
    **SOLVER_FLAGS,
    "method": (str, "NAME", f"One of {', '.join(METHOD_NAMES)}. Default: suslmr."),
    "step_rule": (str, "|".join(STEP_RULES), "SUSLMR's step length. Default: proved."),
}
REGION = "x,y,width,height; a polygon x1,y1,x2,y2,x3,y3,...; or a picture that is white inside. May be repeated."
CLIP_FLAGS: Flags = {
    "outputs": (
        str,
        "LIST",
        f"Any of {', '.join(OUTPUTS)}, with commas; '' for events only. Default: {','.join(Options.outputs)}.",
    ),
    "format": (str, "|".join(FORMATS), "Default: mp4 for a video; pictures stay pictures."),
    "start": (
        str,
        "TIME",
        "Where to start: 90, 12.5s, 1:30, or frame 300f. In pictures a plain number is a frame.",
    ),
    "end": (str, "TIME", "Where to stop, in the same forms; that frame is left out."),
    "scale": (float, "FACTOR", "Shrink the frames: 0.5 halves each side."),
    "gray": (bool, "", "Work and write in grey."),
    "fps": (float, "RATE", f"Frame rate of pictures, and of video with no timestamps. Default: {Options.fps:g}."),
    "window": (int, "FRAMES", "Frames that share one model. Default: 3000, or 300 with --exact."),
    "exact": (bool, "", "Solve each window's whole matrix, not a sample of it. Slow."),
    "photos": (
        bool,
        "",
        "For aligned photographs under changing light: take out cast shadows and highlights.",
    ),
    "max_memory": (str, "SIZE", "Memory budget for a clip, such as 2G."),
    "sensitivity": (float, "X", "Above 1 finds fainter objects; below 1, fewer false ones. Default: 1."),
    "min_area": (int, "PIXELS", "Drop smaller objects. Default: 0.001% of the frame; 0.01% with no tracks."),
    "roi": (list[str], "REGION", f"Look only here: {REGION}"),
    "ignore": (list[str], "REGION", "Never look here; written like --roi."),
    "min_duration": (str, "SECONDS", f"Shortest event. Default: {Options.min_duration:g}."),
    "merge_gap": (str, "SECONDS", f"Longest pause within an event. Default: {Options.merge_gap:g}."),
    "clips": (bool, "", "Cut each event into its own video."),
    "camera": (str, "|".join(CAMERAS), "Whether the camera pans, zooms or is held in the hand. Default: auto."),
    "tracks": (bool, "", "Write tracks.csv: where each moving object is in each frame."),
    "per_frame": (bool, "", "Judge each frame on its own, with no tracks: rain and clocks then count."),
    **SOLVER_FLAGS,
}


def with_flags(flags: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer these flags in place of the command's `**options`."""

    def parameter(name: str, kind: Any, placeholder: str, text: str) -> inspect.Parameter:
        flag = name.replace("_", "-")
        declared = f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}"
        option = typer.Option(declared, metavar=placeholder or None, help=text, show_default=False)
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
        )

    def extend(command: Callable[..., None]) -> Callable[..., None]:
        *own, _ = inspect.signature(command).parameters.values()
        parameters = [*own, *(parameter(name, *flag) for name, flag in flags.items())]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return extend


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None and value != []}
