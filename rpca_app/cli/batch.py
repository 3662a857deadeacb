"""`batch`, and `scan`, which takes the same flags."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from rpca_app.cli.flags import BATCH_FLAGS, SCAN_FLAGS, Config, Quiet, folder_option, given, with_flags
from rpca_app.cli.show import printable, progress_bar, say
from rpca_app.errors import SettingError, plural
from rpca_app.jobs.batch.settings import BatchSettings
from rpca_app.jobs.config import BATCH_SETTINGS, read_config
from rpca_app.jobs.options import Options
from rpca_app.jobs.scan.defaults import SCAN_DEFAULTS
from rpca_app.media.paths import input_stem

Inputs = Annotated[
    list[Path],
    typer.Argument(metavar="INPUT...", readable=False, help="Files, folders (searched recursively) and globs."),
]
Redo = Annotated[bool, typer.Option("--overwrite", help="Redo finished clips too.")]


@with_flags(SCAN_FLAGS)
def scan(
    inputs: Inputs,
    output: Annotated[Path | None, folder_option("The folder for the results. Default: <first input>_scan.")] = None,
    config: Config = None,
    overwrite: Redo = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """List what moved in a night's recordings, with pictures and clips, on one page.

    Run it again into the same folder to add the new recordings. Each folder of recordings is a camera.

    \b
    Examples:
      rpca-app scan recordings/ -o review/
      rpca-app scan recordings/ --since 22:00 --until 06:00 --config cameras.toml
    """
    from rpca_app.jobs.scan.job import run_scan

    folder = output or Path(f"{input_stem(inputs[0])}_scan")
    _run(run_scan, SCAN_DEFAULTS, inputs, folder, config, given(options), overwrite=overwrite, quiet=quiet)


@with_flags(BATCH_FLAGS)
def batch(
    inputs: Inputs,
    output: Annotated[Path, folder_option("The folder for the results.")],
    config: Config = None,
    overwrite: Redo = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Separate many clips; run it again to resume.

    \b
    Examples:
      rpca-app batch recordings/ -o results/
      rpca-app batch "cam*/**/*.mp4" -o results/ --config night.toml --scheduler tcp://HOST:8786
    """
    from rpca_app.jobs.batch.job import run_batch

    _run(run_batch, {}, inputs, output, config, given(options), overwrite=overwrite, quiet=quiet)


def _run(
    job: Callable[..., dict[str, Any]],
    defaults: dict[str, Any],
    inputs: list[Path],
    output: Path,
    file: Path | None,
    flags: dict[str, Any],
    *,
    overwrite: bool,
    quiet: bool,
) -> None:
    from rpca_app.jobs.batch.work import Voice

    config = read_config(file)
    stored = {name: config.common.pop(name) for name in BATCH_SETTINGS if name in config.common}
    typed = {name: flags.pop(name) for name in BATCH_SETTINGS if name in flags}
    try:
        BatchSettings(**{name: value for name, value in stored.items() if name not in typed})
    except SettingError as error:
        raise SettingError(f"{file}: {error}") from error
    running = BatchSettings(**stored | typed)
    config = config.between(defaults, flags)
    Options.from_mapping(config.common)  # wrong usage is reported before anything is looked for
    with progress_bar(quiet) as progress:
        voice = Voice(progress, lambda line: say(f"rpca-app: {line}"))
        counts = job(inputs, output, config, running, voice, overwrite=overwrite)
    if not quiet:
        print(printable(f"{_tally(counts)}; open {output / 'index.html'}"))
    if counts["failed"]:
        raise typer.Exit(1)


def _tally(counts: dict[str, Any]) -> str:
    clips = "{done} of {total} clips done ({skipped} already were), {failed} failed"
    waiting = ", {waiting} waiting" if counts["waiting"] else ""
    events = "{events} " + plural("event", counts["events"])
    possible = " and {possible_events} possible" if counts["possible_events"] else ""
    return f"{clips}{waiting}, in {{seconds:.1f}} s; {events}{possible}".format(**counts)
