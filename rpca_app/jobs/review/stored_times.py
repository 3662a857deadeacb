"""A recording's clock time from its report, whichever version wrote that."""

from pathlib import Path

from rpca_app.jobs.report.record import Report
from rpca_app.media.recordings.recorded import CameraClock, Evidence, Recorded, by_date_written, by_name, when_recorded


def time_in_report(report: Report, source: Path) -> Recorded:
    """Return a recording's clock time.

    `source` is where the recording lies now, which only the earliest reports need: they hold no time.
    """
    record = report.get("recorded")
    state = report["batch"]
    if record is None:
        return when_recorded(source, CameraClock())
    if "time_with_offset" in record:
        return Recorded.from_record(record)
    # Before times had offsets, some names were misread and some not read. The report holds enough to read them anew.
    evidence = Evidence(state["modified"] / 1e9, report["start"] + report["duration"])
    named = by_name(Path(state["source"]), CameraClock.in_settings(report["settings"]), evidence)
    if named.start is not None:
        return named
    return by_date_written(evidence, named.doubts) if record["source"] == "name" else Recorded.from_record(record)
