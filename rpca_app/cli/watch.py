"""`watch`: a live camera."""

import json
import os
import re
import sys
from pathlib import Path, PurePosixPath
from typing import Annotated, Any

import typer

from rpca_app.cli.flags import WATCH_FLAGS, Config, Quiet, folder_option, given, with_flags
from rpca_app.cli.show import COMPILING, say
from rpca_app.errors import SettingError
from rpca_app.jobs.config import BATCH_SETTINGS, read_config
from rpca_app.jobs.options import Options
from rpca_app.jobs.scan.defaults import SCAN_DEFAULTS
from rpca_app.media.live.address import parse_source
from rpca_app.media.live.pipe import start_reading

Source = Annotated[
    str, typer.Argument(metavar="SOURCE", help="An RTSP or HTTP address, a capture device, or - for a pipe.")
]
Name = Annotated[
    str | None, typer.Option(metavar="CAMERA", help="The camera's name, and its table in a settings file.")
]
Certificate = Annotated[
    str | None, typer.Option(metavar="SHA256", help="The fingerprint of a camera's own certificate, to trust it.")
]
# Settings of a scan that say how files are found and timed, and so may stand in a file that both commands read.
FOR_FILES_ONLY = (*BATCH_SETTINGS, "since", "until", "time_format", "camera_zone", "max_memory")


@with_flags(WATCH_FLAGS)
def watch(
    source: Source,
    output: Annotated[Path, folder_option("The folder for the events and their page.")],
    name: Name = None,
    certificate: Certificate = None,
    config: Config = None,
    quiet: Quiet = False,
    **flags: Any,
) -> None:
    """Watch a live camera: list what moves on one page, and print a line of JSON as each event starts and ends.

    It runs until it is stopped, and waits for a camera that is not there. The password may stand in RPCA_APP_PASSWORD.

    \b
    Examples:
      rpca-app watch rtsp://admin@192.168.1.20/stream1 -o review/ --name door
      ffmpeg -i SOURCE -f mpegts - | rpca-app watch - -o review/
    """
    parsed = parse_source(source, certificate)
    camera = parsed.camera if name is None else name
    if not re.fullmatch(r"\w[\w .-]*(/\w[\w .-]*)*", camera):
        raise SettingError(f"name must be made of letters, digits, spaces, dots and dashes, not {camera!r}")
    options = _options(camera, config, given(flags))
    pipe = start_reading(parsed)
    from rpca_app.jobs.live.watch import Voice, run_watch
    from rpca_app.runtime.jit import on_compile

    notices = [] if quiet else [COMPILING]
    voice = Voice(
        _announce,
        lambda line: None if quiet else say(f"rpca-app: {line}"),
        lambda line: say(f"rpca-app: {line}"),
    )
    with on_compile(lambda: say(notices.pop()) if notices else None):
        run_watch(parsed, pipe, camera, output, options, voice)


def _options(camera: str, file: Path | None, flags: dict[str, Any]) -> Options:
    config = read_config(file).between({}, flags)
    tables = config.tables_for(f"{camera}/live", PurePosixPath("/", camera, "live"))
    if config.cameras and not tables:
        say(f"rpca-app: warning: {file}: has no table for [{camera}]; --name gives the camera's name")
    settings = config.merged(tables)
    for unused in sorted(set(settings) - {*WATCH_FLAGS, *FOR_FILES_ONLY}):
        say(f"rpca-app: warning: {file}: {unused} is not used by `watch`")
    return Options.from_mapping(SCAN_DEFAULTS | {key: settings[key] for key in settings if key in WATCH_FLAGS})


def _announce(record: dict[str, Any]) -> None:
    try:
        print(json.dumps(record), flush=True)
    except BrokenPipeError:  # the events are still stored, which matters more than the script that listened
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        say("rpca-app: warning: nothing reads the announcements any more; events are still stored")
