"""Settings from a TOML file: the flags' names as keys, with `-` or `_`."""

import tomllib
from pathlib import Path
from typing import Any

from rpca_app.errors import InputError, SettingError, cause
from rpca_app.jobs.options import OPTION_NAMES, Options, check_names

CONFIG_SCHEMA = 1
BATCH_SETTINGS = ("jobs", "scheduler", "timeout")


def read_config(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        content = tomllib.loads(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {cause(error)}") from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SettingError(f"{path}: line {line} is in a code page that cannot be told; save it as UTF-8") from error
    except ValueError as error:
        raise SettingError(f"{path}: is not valid TOML: {cause(error)}") from error
    settings = {key.replace("-", "_"): value for key, value in content.items()}
    try:
        if (schema := settings.pop("schema", CONFIG_SCHEMA)) != CONFIG_SCHEMA:
            raise SettingError(f"has schema {schema!r}, but this version reads schema {CONFIG_SCHEMA}")
        for name in {"output", "overwrite", "quiet"} & set(settings):
            raise SettingError(f"{name} belongs to one run, so give it on the command line, as --{name}")
        check_names(settings, (*OPTION_NAMES, *BATCH_SETTINGS))
        options = Options.from_mapping({name: value for name, value in settings.items() if name in OPTION_NAMES})
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from error
    # A mask picture is found beside the settings file, wherever the command is run from.
    return settings | {name: value for name, value in options.with_pictures_in(path.parent).items() if value}
