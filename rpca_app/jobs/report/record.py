"""The keys of a clip's report.json, with their types. docs/files.md says what each means. Light to import.

The records are plain dicts at run time, which is how Python users get them and how they are stored.
"""

from typing import Any, NotRequired, TypedDict

from rpca_app import __version__
from rpca_app.scene.background.fit.record import SolveRecord

REPORT_SCHEMA = 1
# What users are told of each kind of outage.
OUTAGE_WORDS = {
    "covered": "the camera was covered or in the dark",
    "blinded": "the camera was blinded by light",
    "frozen": "the picture was frozen",
}


class StretchRow(TypedDict):
    start: float
    end: float


class BoxColumns(TypedDict):
    x: int
    y: int
    width: int
    height: int


class RejectionRow(StretchRow, BoxColumns):
    """Something solid that differs from the background and is not in the mask."""


class OutageRow(StretchRow):
    kind: str


class EventRow(StretchRow, BoxColumns):
    event: int
    duration: float
    first_frame: int
    last_frame: int
    peak_time: float
    peak_frame: int
    peak_area: int
    objects: int
    confidence: float
    timestamp: NotRequired[float]  # of its first picture, among pictures with EXIF
    clip: NotRequired[str | None]
    thumbnail: NotRequired[str | None]


class ViewChangeRow(TypedDict):
    time: float
    frame: int
    kind: str


class OpenEnds(TypedDict):
    start: bool
    end: bool


class Activity(TypedDict):
    start: float
    step: float
    peaks: list[float]


class TrackCounts(TypedDict):
    listed: int
    left_out: int
    doubts: int


class Timings(TypedDict):
    total: float
    read_and_fit: NotRequired[float]
    render_and_write: NotRequired[float]


class Report(TypedDict, total=False):
    """A report of any release. Every one has the keys that `new_report` gives it, or had fewer when it was written."""

    schema: int
    version: str
    input: str
    frames: int
    width: int
    height: int
    start: float
    duration: float
    warnings: list[str]
    outputs: dict[str, str]
    settings: dict[str, Any]  # an `Options` record
    events: list[EventRow]
    possible_events: list[EventRow]
    outages: list[OutageRow]
    recorded: dict[str, Any]  # a `Recorded` record
    activity: Activity
    timings: Timings
    # A live camera's report lacks these.
    stride: int
    pixel_aspect: float
    method: str
    converged: bool
    solves: list[SolveRecord]
    camera: str
    camera_lost: list[StretchRow]
    parallax: list[StretchRow]
    made_up: float
    unexplained: list[RejectionRow]
    tracked: bool
    view_changes: list[ViewChangeRow]
    open_ends: OpenEnds
    # These depend on the input, the options and the command.
    tracks: TrackCounts
    sparse_offset: float
    overview: str | None
    axes: dict[str, int]
    batch: dict[str, Any]  # the state that `Task` resumes by


def new_report(
    *,
    name: str,
    frames: int,
    shape: tuple[int, int],
    duration: float,
    warnings: list[str],
    settings: dict[str, Any],
    events: list[EventRow],
    possible_events: list[EventRow],
    outages: list[OutageRow],
    recorded: dict[str, Any],
    activity: Activity,
) -> Report:
    """Return what every report holds, and a review needs. It lists no outputs yet, and has taken no time."""
    return Report(
        schema=REPORT_SCHEMA,
        version=__version__,
        input=name,
        frames=frames,
        width=shape[1],
        height=shape[0],
        start=activity["start"],
        duration=duration,
        warnings=warnings,
        outputs={},
        settings=settings,
        events=events,
        possible_events=possible_events,
        outages=outages,
        recorded=recorded,
        activity=activity,
        timings=Timings(total=0),
    )
