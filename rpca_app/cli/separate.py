from pathlib import Path
from typing import Annotated, Any

import typer

from rpca_app.cli.flags import CLIP_FLAGS, Config, Folder, Overwrite, Quiet, given, with_flags
from rpca_app.cli.show import printable, progress_bar, warn
from rpca_app.errors import SettingError, plural
from rpca_app.jobs.config import BATCH_SETTINGS, read_config
from rpca_app.jobs.options import Options


@with_flags(CLIP_FLAGS)
def separate(
    context: typer.Context,
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT",
            readable=False,
            help="A video, a picture, a folder or glob of pictures, or a stack in TIFF, DICOM, FITS, HDF5 or NumPy.",
        ),
    ],
    output: Folder = None,
    config: Config = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Split one clip into background and foreground, written to <input stem>_rpca.

    \b
    Examples:
      rpca-app separate video.mp4
      rpca-app separate video.mp4 --start 1:30 --end 2:00 --outputs panel,overlay --clips
      rpca-app separate frames/ --outputs mask -o masks/
    """
    if context.args:
        raise SettingError(
            f"{context.args[0]}: separate takes one input; for several clips use `rpca-app batch INPUT... -o DIR`, "
            "and put a glob of pictures in quotes"
        )
    stored = read_config(config)
    settings = stored.merged(stored.tables_for(source.name, source.absolute())) | given(options)
    for name in BATCH_SETTINGS:  # one file can serve both commands
        settings.pop(name, None)
    chosen = Options.from_mapping(settings)  # wrong usage is reported before the slow imports
    from rpca_app.jobs.clip.planes import clip_job
    from rpca_app.jobs.clip.precompile import compiling_beside
    from rpca_app.media.paths import input_stem

    folder = output or Path(f"{input_stem(source)}_rpca")
    with progress_bar(quiet) as progress, compiling_beside():
        report = clip_job(source, chosen, progress).to_folder(folder, overwrite=overwrite)
    warn(source, report["warnings"])
    if not quiet:
        size = f"{report['width']}x{report['height']}"
        events = len(report["events"])
        found = f"{report['frames']} frames of {size}, {events} {plural('event', events)}"
        if "tracks" in report and report["tracked"]:
            found += f", {report['tracks']['listed']} tracked"
        print(printable(f"{folder}: {found}, in {report['timings']['total']:.1f} s"))
