"""Score the events found in labelled recordings: seconds that are false, and seconds that are missed.

    python scripts/score_events.py RECORDINGS

RECORDINGS holds the files and truth.json, which gives each a list of `must` spans and of `may` spans, in seconds.
Event time outside every `may` span is false, and time of a `must` span with no event is missed.
"""

import argparse
import json
from pathlib import Path

from rpca_app import separate
from rpca_app.process import tune_process


def uncovered(spans, cover) -> float:
    """Seconds of `spans` outside `cover`. Neither list overlaps itself."""
    shared = sum(max(0, min(end, stop) - max(start, begin)) for start, end in spans for begin, stop in cover)
    return sum(end - start for start, end in spans) - shared


def events_of(file: Path) -> list[tuple[float, float]]:
    return [(event["start"], event["end"]) for event in separate(file, outputs=[]).report["events"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recordings", type=Path)
    folder = parser.parse_args().recordings
    tune_process()
    print("| recording | events | false | missed |\n| --- | --- | --- | --- |")
    for name, truth in json.loads((folder / "truth.json").read_text()).items():
        events = events_of(folder / name)
        false, missed = uncovered(events, truth["may"]), uncovered(truth["must"], events)
        print(f"| {name} | {len(events)} | {false:.1f} s | {missed:.1f} s |", flush=True)


if __name__ == "__main__":
    main()
