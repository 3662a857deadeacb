"""What a run has to show: its recordings, and how it went for the files that it was given."""

from collections import Counter
from dataclasses import dataclass, field

from rpca_app.jobs.review.lapses import Lapses, find_lapses
from rpca_app.jobs.review.recordings import Recording
from rpca_app.media.recordings.period import Period


@dataclass
class Listing:
    period: Period
    places: list[str]  # of the results of each file of this run; copies share one
    recordings: dict[str, Recording] = field(default_factory=dict)  # by their places
    skipped: int = 0
    tells_gaps: bool = False  # a scan does; the clips of a batch are not meant to follow on from each other

    def note(self, recording: Recording) -> None:
        """List a recording. One that could not be done again keeps the events that an earlier run found."""
        earlier = self.recordings.get(recording.results)
        if earlier is not None and recording.status != "done":
            recording = earlier._replace(status=recording.status, reason=recording.reason)
        self.recordings[recording.results] = recording

    def show_stored(self, stored: dict[str, Recording]) -> None:
        """List a review's recordings in place of this run's own, but for those that it could not do."""
        undone = [recording for recording in self.recordings.values() if recording.status != "done"]
        self.recordings = stored
        for recording in undone:
            self.note(recording)

    def lapses(self) -> list[Lapses]:
        found = find_lapses(self.recordings.values(), self.period)
        return [lapses for lapses in found if self.tells_gaps or lapses.kind != "gap"]

    def counts(self) -> dict[str, int]:
        undone = {place: each.status for place, each in self.recordings.items() if each.status != "done"}
        statuses = Counter(undone.get(place, "done") for place in self.places)
        counted = {status: statuses[status] for status in ("done", "failed", "waiting")}
        return {"total": len(self.places), "skipped": self.skipped, **counted}
