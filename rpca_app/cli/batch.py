from pathlib import Path
from typing import Annotated, Any

import typer

from rpca_app.cli.flags import CLIP_FLAGS, Config, Quiet, given, with_flags
from rpca_app.cli.show import printable, progress_bar, say
from rpca_app.errors import SettingError
from rpca_app.jobs.batch.settings import DEFAULT_TIMEOUT, BatchSettings
from rpca_app.jobs.config import read_config
from rpca_app.jobs.options import Options


@with_flags(CLIP_FLAGS)
def batch(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="INPUT...", readable=False, help="Files, folders (searched recursively) and globs."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", readable=False, help="The folder for the results.")
    ],
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", metavar="N", help="Clips at a time. Default: from cores and memory.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    timeout: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help=f"Give up on a clip that makes no progress for this long; 0 never does. Default: {DEFAULT_TIMEOUT}.",
        ),
    ] = None,
    config: Config = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Redo finished clips too.")] = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Separate many clips; run it again to resume.

    \b
    Examples:
      rpca-app batch recordings/ -o results/
      rpca-app batch "cam*/**/*.mp4" -o results/ --config night.toml --scheduler tcp://HOST:8786
    """
    from rpca_app.jobs.batch.run import run_batch

    stored = read_config(config) if config else {}
    flags = given({**options, "jobs": jobs, "scheduler": scheduler, "timeout": timeout})
    try:
        BatchSettings.take_from({name: value for name, value in stored.items() if name not in flags})
    except SettingError as error:
        raise SettingError(f"{config}: {error}") from error
    settings = stored | flags
    running = BatchSettings.take_from(settings)
    chosen = Options.from_mapping(settings)
    with progress_bar(quiet) as progress:
        counts = run_batch(inputs, output, chosen, running, overwrite, progress, lambda line: say(f"rpca-app: {line}"))
    if not quiet:
        tally = "{done} of {total} clips done ({skipped} already were), {failed} failed, in {seconds:.1f} s"
        print(printable(f"{tally.format(**counts)}; open {output / 'index.html'}"))
    if counts["failed"]:
        raise typer.Exit(1)
