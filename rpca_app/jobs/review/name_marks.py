"""What besides their bytes can tell two recordings apart: a dead camera writes the same bytes every minute."""

from pathlib import PurePath

from rpca_app.media.recordings.names import readings_in_name
from rpca_app.media.recordings.recorders import fitting_recorder

NAMED_PARTS = ("camera", "channel")


def name_marks(path: PurePath) -> list[str | None]:
    """List the time, the camera and the channel that a recorder put into the path; None for those it lacks."""
    readings = readings_in_name(path)
    fit = fitting_recorder(path.as_posix())
    return [readings[0].shown.isoformat() if readings else None, *(fit and fit.part(name) for name in NAMED_PARTS)]


def marks_agree(marks: list[str | None], others: list[str | None]) -> bool:
    return all(mark is None or other is None or mark == other for mark, other in zip(marks, others, strict=True))
