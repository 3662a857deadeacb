"""The settings of each clip, from the flags and the tables of a settings file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from rpca_app.jobs.batch.task import FileFacts, facts_of, stamp_of
from rpca_app.jobs.config import Config
from rpca_app.jobs.options import Options
from rpca_app.jobs.results.places import Clip
from rpca_app.media.recordings.recorded import CameraClock


@dataclass(frozen=True)
class ClipSettings:
    options: dict[str, Any]
    options_digest: str
    clock: CameraClock
    masks: list[FileFacts]
    masks_stamp: str


def settings_of(clips: list[Clip], config: Config, notify: Callable[[str], None]) -> list[ClipSettings]:
    @cache
    def under(*tables: str) -> ClipSettings:
        options = replace(common_options(config, list(tables)), since=None, until=None)
        masks = facts_of(options.mask_files())
        return ClipSettings(options.record(), options.digest(), options.clock, masks, stamp_of(masks))

    tables = [config.tables_for(clip.name, clip.path) for clip in clips]
    for unused in sorted(set(config.cameras).difference(*tables)):
        notify(f"warning: the settings for [{unused}] were not used: no recording lies in a folder of that name")
    return [under(*names) for names in tables]


def common_options(config: Config, tables: list[str]) -> Options:
    options = Options.from_mapping(config.merged(tables))
    return replace(options, **options.with_pictures_in(Path.cwd()))
