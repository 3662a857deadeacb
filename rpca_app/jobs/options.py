"""Every option of `separate`, with its default and its range. Light to import, for the command line."""

import datetime
import hashlib
import json
import re
import time
from dataclasses import asdict, dataclass, fields
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from rpca_app.errors import SettingError, check_choice, check_count, check_range
from rpca_app.lowrank.settings import check_solver_settings
from rpca_app.media.frames.position import Position, parse_seconds
from rpca_app.media.paths import check_file
from rpca_app.media.recordings.moment import zone_named
from rpca_app.media.recordings.names import check_time_format
from rpca_app.media.recordings.period import Period
from rpca_app.media.recordings.recorded import CameraClock
from rpca_app.splitting.parameters import StepParameters

OUTPUTS = (
    *("background", "foreground", "mask", "sparse", "overlay", "panel", "plate", "clean", "cutout", "noise"),
    "made_up",
)
FORMATS = ("mp4", "mkv", "png", "tiff", "npy", "mov", "webm")
CAMERAS = ("auto", "fixed", "moving")
STEP_OPTIONS = ("mu", "gamma", "gamma_x", "gamma_lambda")
SOLVER_OPTIONS = ("weight", "delta", "beta", "tol", "max_iter", *STEP_OPTIONS)
DURATIONS = ("min_duration", "merge_gap", "pad")
SWITCHES = (
    "refit",
    "gray",
    "exact",
    "photos",
    "clips",
    "tracks",
    "per_frame",
    "thumbnails",
    "preview",
    "quick",
    "force_fps",
    "all_tracks",
)
SIZE_UNITS = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}


@dataclass(frozen=True)
class Options:
    """The options of a clip. None means that one is chosen from the input."""

    outputs: tuple[str, ...] = ("background", "foreground")
    format: str | None = None
    start: str | float | None = None
    end: str | float | None = None
    scale: float = 1.0
    gray: bool = False
    fps: float = 25.0
    window: int | None = None
    exact: bool = False
    photos: bool = False
    max_memory: str | int | None = None
    sensitivity: float = 1.0
    min_area: int | None = None
    roi: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    min_duration: float = 0.2
    merge_gap: float = 1.0
    clips: bool = False
    tracks: bool = False
    per_frame: bool = False
    camera: str = "auto"
    weight: float | None = None
    delta: float | None = None
    beta: float | None = None
    tol: float | None = None
    max_iter: int = 500
    mu: float = StepParameters.mu
    gamma: float = StepParameters.gamma
    gamma_x: float = StepParameters.gamma_x
    gamma_lambda: float = StepParameters.gamma_lambda
    pad: float | None = None  # None: a clip is exactly its event's frames, with no sound
    thumbnails: bool = False
    preview: bool = True
    time_format: str | None = None
    since: str | None = None
    until: str | None = None
    quick: bool = False
    camera_zone: str | None = None
    force_fps: bool = False  # the default rate was asked for, so it wins over the one that a raw stream declares
    refit: bool = False
    variable: str | None = None
    animals: int | None = None
    all_tracks: bool = False

    @classmethod
    def from_mapping(cls, given: dict[str, Any]) -> "Options":
        """Make options from loose values, as a caller, the command line or a settings file gives them."""
        check_names(given, OPTION_NAMES)
        values = {name: _plain(value) for name, value in given.items() if value is not None}
        if isinstance(values.get("outputs"), str):
            values["outputs"] = [name.strip() for name in values["outputs"].split(",") if name.strip()]
        for name in ("outputs", "roi", "ignore"):
            if name in values:
                values[name] = _texts(name, values[name])
        for name in DURATIONS:
            if isinstance(values.get(name), str):
                values[name] = parse_seconds(name, values[name])
        values.setdefault("force_fps", values.get("fps") == cls.fps)
        values.setdefault("tracks", "animals" in values or values.get("all_tracks") is True)
        return cls(**values)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Options":
        """Make options from what `record` gave, in this version or an earlier one.

        A setting added since takes its default.
        """
        return cls.from_mapping({"force_fps": False} | record)

    def __post_init__(self) -> None:
        for name in self.outputs:
            check_choice("each of outputs", name, OUTPUTS)
        if self.format is not None:
            check_choice("format", self.format, FORMATS)
        check_choice("camera", self.camera, CAMERAS)
        if self.photos and self.camera == "moving":
            raise SettingError("camera cannot be moving with photos, which must be aligned")
        for name in SWITCHES:
            if not isinstance(getattr(self, name), bool):
                raise SettingError(f"{name} must be true or false, not {getattr(self, name)!r}")
        if self.refit and (self.photos or self.exact or self.camera == "moving"):
            raise SettingError("refit cannot be mixed with photos, exact or a moving camera")
        if not isinstance(self.variable, str | None):
            raise SettingError(f"variable must be a name, not {self.variable!r}")
        if self.tracks and (self.per_frame or self.photos):
            raise SettingError("tracks cannot be had with per_frame or photos, which follow nothing over time")
        for region in (*self.roi, *self.ignore):
            parse_shape(region)
        start, end = self.stretch
        if start and end and start.unit == end.unit and start.value >= end.value:
            raise SettingError("end must come after start")
        self._check_clock()
        if self.pad is not None:
            check_range("pad", self.pad, 0, closed=True)
        check_range("scale", self.scale, 0.001, 1, closed=True)
        check_range("fps", self.fps, 0.001, 1000, closed=True)
        check_range("sensitivity", self.sensitivity, 0.1, 10, closed=True)
        check_range("min_duration", self.min_duration, 0, closed=True)
        check_range("merge_gap", self.merge_gap, 0, closed=True)
        if self.window is not None:
            check_count("window", self.window, 4)
        if self.animals is not None:
            check_count("animals", self.animals, 1)
        if self.min_area is not None:
            check_count("min_area", self.min_area, 0)
        if self.max_memory is not None:
            parse_size(self.max_memory)
        check_solver_settings(self.weight, self.delta, self.beta, self.tol, self.max_iter)
        StepParameters(**{name: getattr(self, name) for name in STEP_OPTIONS})

    def _check_clock(self) -> None:
        if self.time_format is not None:
            check_time_format(self.time_format)
        if self.camera_zone is not None:
            zone_named(self.camera_zone)
        if self.since is not None or self.until is not None:
            Period.parse(self.since, self.until, time.time())
            if any(self.stretch):
                raise SettingError("since and until cannot be mixed with a start or an end within the file")

    @property
    def clock(self) -> CameraClock:
        return CameraClock(self.time_format, self.camera_zone)

    @property
    def is_fps_chosen(self) -> bool:
        return self.force_fps or self.fps != Options.fps

    @property
    def frame_outputs(self) -> list[str]:
        """Those that have a picture for every frame."""
        return [name for name in self.outputs if name != "plate"]

    @property
    def is_quick(self) -> bool:
        """Whatever shows frames or follows objects needs all of the frames, at their own size."""
        return self.quick and not (
            self.outputs or self.tracks or self.preview or self.exact or self.photos or self.per_frame or self.refit
        )

    @property
    def stretch(self) -> tuple[Position | None, Position | None]:
        return (
            None if self.start is None else Position.parse("start", self.start),
            None if self.end is None else Position.parse("end", self.end),
        )

    @property
    def solver(self) -> dict[str, Any]:
        return {name: value for name in SOLVER_OPTIONS if (value := getattr(self, name)) is not None}

    def mask_files(self) -> list[Path]:
        """Return the pictures among the regions. Raises if one cannot be read."""
        files = [Path(text) for text in (*self.roi, *self.ignore) if parse_shape(text) is None]
        for file in files:
            check_file(file)
        return files

    def with_pictures_in(self, folder: Path) -> dict[str, Any]:
        """Return `roi` and `ignore`, with the paths among them taken from `folder`."""
        return {
            name: tuple(text if parse_shape(text) else str(folder / text) for text in getattr(self, name))
            for name in ("roi", "ignore")
        }

    def record(self) -> dict[str, Any]:
        """Return the options as JSON would give them back."""
        return {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()}

    def digest(self) -> str:
        """Return a short text that equal options share."""
        return hashlib.sha256(json.dumps(self.record()).encode()).hexdigest()[:16]


OPTION_NAMES = tuple(field.name for field in fields(Options))


def check_names(given: dict[str, Any], known: tuple[str, ...]) -> None:
    for name in given:
        if name not in known:
            close = get_close_matches(name.lower(), known, n=1, cutoff=0.5)
            raise SettingError(f"unknown setting {name!r}" + (f"; did you mean {close[0]!r}?" if close else ""))


def parse_shape(text: str) -> list[tuple[float, float]] | None:
    """Return the corners of `x,y,width,height` or `x1,y1,x2,y2,x3,y3,…`; None if the text is not numbers."""
    if not re.fullmatch(r"[-\d\s,;.]*", text):
        return None
    try:
        numbers = [float(part) for part in re.split(r"[\s,;]+", text.strip())]
    except ValueError:
        numbers = []
    if len(numbers) == 4 and min(numbers[2:]) > 0:
        x, y, width, height = numbers
        return [(x, y), (x + width - 1, y), (x + width - 1, y + height - 1), (x, y + height - 1)]
    if len(numbers) >= 6 and len(numbers) % 2 == 0:
        return list(zip(numbers[::2], numbers[1::2], strict=True))
    raise SettingError(f"the region {text!r} is neither a rectangle x,y,width,height nor a polygon x1,y1,x2,y2,x3,y3,…")


def parse_size(given: str | int) -> int:
    """Return the bytes in `2G`, `1.5GB`, `800M` or a plain count of bytes."""
    found = re.fullmatch(r"(\d+\.?\d*) ?(?:([kmgt])i?)?b?", str(given).strip().lower())
    size = 0 if found is None else int(float(found[1]) * SIZE_UNITS.get(found[2], 1))
    if size < 1 << 20:
        raise SettingError(f"max_memory must be a size such as 2G or 800M, not {given!r}")
    return size


def _plain(value: Any) -> Any:
    """Return a value as a type that a report can hold. TOML reads 00:01:30 as a time of day."""
    if isinstance(value, datetime.time | datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, Fraction | Decimal):
        return float(value)
    return value.item() if getattr(value, "ndim", None) == 0 else value  # NumPy's scalars


def _texts(name: str, value: Any) -> tuple[str, ...]:
    """Return a text, a path or a list of numbers, or a list of those, as distinct texts."""

    def is_numbers(item: Any) -> bool:
        return isinstance(item, list | tuple) and bool(item) and all(isinstance(part, int | float) for part in item)

    items = [value] if is_numbers(value) or not isinstance(value, list | tuple) else value
    texts = [",".join(map(str, item)) if is_numbers(item) else item for item in items]
    if not all(isinstance(text, str | PathLike) for text in texts):
        raise SettingError(f"{name} must be a text or a list of texts, not {value!r}")
    return tuple(dict.fromkeys(map(str, texts)))
