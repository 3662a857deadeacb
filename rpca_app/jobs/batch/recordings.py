"""What a batch knows of each recording, for its summary."""

import os
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from rpca_app.jobs.batch.discover import Clip
from rpca_app.jobs.cameras import camera_of
from rpca_app.media.clock.recorded import when_recorded

SUMMARISED = ("frames", "width", "height", "start", "duration", "warnings", "outputs", "events", "timings", "settings")


@dataclass(frozen=True)
class Recording:
    clip: Clip
    status: str  # done, failed, or waiting for a later run
    reason: str | None = None  # why it is not done
    report: dict[str, Any] = field(default_factory=dict)  # the part that a summary needs
    began: float | None = None  # the file's start, in seconds since 1970

    @classmethod
    def done(cls, clip: Clip, report: dict[str, Any]) -> "Recording":
        kept = {key: report[key] for key in SUMMARISED} | {
            "peak_activity": max(report["activity"]["peaks"]),
            "batch": report["batch"],
            "open_ends": report.get("open_ends", {"start": False, "end": False}),
            "recorded": report.get("recorded") or when_recorded(clip.path, None).record(),  # as 0.1.0 had none
        }
        recorded = kept["recorded"]
        # A name gives the time on the camera's own wall, in whatever zone it was read.
        began = datetime.fromisoformat(recorded["time"]).timestamp() if recorded["source"] == "name" else None
        return cls(clip, "done", None, kept, began or recorded["timestamp"])

    @property
    def camera(self) -> str:
        return camera_of(self.clip.name, self.clip.path)

    @property
    def events(self) -> list[dict[str, Any]]:
        return self.report.get("events", [])

    @property
    def span(self) -> tuple[float, float] | None:
        """Of what was looked at, by the clock."""
        if self.began is None:
            return None
        start = self.began + self.report["start"]
        return start, start + self.report["duration"]

    def file(self, name: str | None) -> str | None:
        """One of its results, from the batch's folder."""
        return name and f"{self.clip.results}/{name}"

    def input_from(self, folder: Path) -> str | None:
        """None if no relative path leads there."""
        return (
            Path(os.path.relpath(self.clip.path, folder)).as_posix() if self.clip.path.drive == folder.drive else None
        )
