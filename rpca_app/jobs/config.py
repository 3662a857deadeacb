"""Settings from a TOML file: the flags' names as keys, with `-` or `_`, and a table for each camera that differs."""

import posixpath
import tomllib
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from rpca_app.errors import InputError, SettingError, cause
from rpca_app.jobs.cameras import holders_of
from rpca_app.jobs.options import OPTION_NAMES, Options, check_names

CONFIG_SCHEMA = 1
BATCH_SETTINGS = ("jobs", "scheduler", "timeout")
PERIOD_SETTINGS = ("since", "until")
CAMERA_HEADINGS = ("cameras", "camera")  # [cameras.door] is [door]

Settings = dict[str, Any]


class Config(NamedTuple):
    common: Settings
    cameras: dict[str, Settings]

    def tables_for(self, name: str, source: PurePath) -> list[str]:
        """Return the tables of a clip's camera and folders; the outer ones first, so that the inner ones win."""
        if not self.cameras:
            return []
        holders = holders_of(name, source)
        folder = posixpath.dirname(source.as_posix())

        def is_wanted(table: str) -> bool:
            wanted = f"/{table.strip('/')}/"
            return any(wanted in holder for holder in holders) or f"{folder}/".endswith(wanted)

        def depth(table: str) -> int:
            """Rank a table. A camera that only the file's name gives comes last."""
            is_in_name = table not in folder and table.rpartition("/")[2] in source.name
            return len(folder) + 1 if is_in_name else folder.rfind(table) + len(table)

        return sorted(filter(is_wanted, self.cameras), key=depth)

    def merged(self, tables: list[str]) -> Settings:
        return self.common | {name: value for table in tables for name, value in self.cameras[table].items()}

    def between(self, defaults: Settings, flags: Settings) -> "Config":
        cameras = {table: settings | flags for table, settings in self.cameras.items()}
        return Config(defaults | self.common | flags, cameras)


def read_config(path: Path | None) -> Config:
    if path is None:
        return Config({}, {})
    content = _read_toml(path)
    tables = dict[str, Settings]()
    for key in [key for key, value in content.items() if isinstance(value, dict)]:
        table = content.pop(key)
        is_heading = key in CAMERA_HEADINGS and all(isinstance(value, dict) for value in table.values())
        tables |= table if is_heading else {key: table}
    try:
        if (schema := content.pop("schema", CONFIG_SCHEMA)) != CONFIG_SCHEMA:
            raise SettingError(f"has schema {schema!r}, but this version reads schema {CONFIG_SCHEMA}")
        common = _checked(content, {}, path.parent)
        return Config(
            common, {name: _checked_table(name, table, common, path.parent) for name, table in tables.items()}
        )
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from error


def _read_toml(path: Path) -> Settings:
    try:
        data = path.read_bytes()
        return tomllib.loads(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {cause(error)}") from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SettingError(f"{path}: line {line} is in a code page that cannot be told; save it as UTF-8") from error
    except ValueError as error:
        raise SettingError(f"{path}: is not valid TOML: {cause(error)}") from error


def _checked_table(camera: str, table: Settings, common: Settings, folder: Path) -> Settings:
    try:
        for name in {*BATCH_SETTINGS, *PERIOD_SETTINGS} & set(table):
            raise SettingError(f"{name} is for all cameras, so it must stand above the first table")
        return _checked(table, common, folder)
    except SettingError as error:
        raise SettingError(f"[{camera}]: {error}") from error


def _checked(content: Settings, common: Settings, folder: Path) -> Settings:
    settings = {key.replace("-", "_"): value for key, value in content.items()}
    for name in {"output", "overwrite", "quiet"} & set(settings):
        raise SettingError(f"{name} belongs to one run, so give it on the command line, as --{name}")
    check_names(settings, (*OPTION_NAMES, *BATCH_SETTINGS))
    options = Options.from_mapping({name: value for name, value in (common | settings).items() if name in OPTION_NAMES})
    # A mask picture is found beside the settings file, wherever the command is run from.
    return settings | {name: value for name, value in options.with_pictures_in(folder).items() if name in settings}
