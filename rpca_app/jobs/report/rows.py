"""Times, events and outages as reports and tables give them."""

from fractions import Fraction

from rpca_app.jobs.report.record import BoxColumns, EventRow, OutageRow, RejectionRow, StretchRow
from rpca_app.scene.camera.outages import Outage
from rpca_app.scene.fit_log import Stretch
from rpca_app.scene.foreground.rejections import Rejection
from rpca_app.scene.geometry.boxes import Box
from rpca_app.scene.tracking.events import Event

EVENT_COLUMNS = (
    *("event", "start", "end", "duration", "first_frame", "last_frame", "peak_time", "peak_frame", "peak_area"),
    *("x", "y", "width", "height", "clip", "objects", "thumbnail", "confidence"),
)


def seconds(time: Fraction) -> float:
    return round(float(time), 6)


def stretch_row(stretch: Stretch) -> StretchRow:
    return {"start": seconds(stretch.start), "end": seconds(stretch.end)}


def rejection_row(rejection: Rejection) -> RejectionRow:
    return {"start": seconds(rejection.start), "end": seconds(rejection.end), **_box_columns(rejection.box)}


def _box_columns(box: Box) -> BoxColumns:
    return {"x": box.left, "y": box.top, "width": box.width, "height": box.height}


def outage_row(outage: Outage) -> OutageRow:
    return {"kind": outage.kind, "start": seconds(outage.start), "end": seconds(outage.end)}


def event_row(event: Event, number: int, origin: Fraction = Fraction(0)) -> EventRow:
    """Return an event's row, whose times count from `origin`."""
    return {
        "event": number,
        "start": seconds(event.start - origin),
        "end": seconds(event.end - origin),
        "duration": seconds(event.end - event.start),
        "first_frame": event.first_frame,
        "last_frame": event.last_frame,
        "peak_time": seconds(event.peak.time - origin),
        "peak_frame": event.peak.frame,
        "peak_area": event.peak.area,
        **_box_columns(event.box),
        "objects": len(event.objects),
        "confidence": round(event.confidence, 3),
    }
