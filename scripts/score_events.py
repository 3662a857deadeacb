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

COMMANDS = {"`separate`": {}, "`scan`": {"quick": True, "preview": False}}


def uncovered(spans, cover) -> float:
    """Seconds of `spans` outside `cover`. Neither list overlaps itself."""
    shared = sum(max(0, min(end, stop) - max(start, begin)) for start, end in spans for begin, stop in cover)
    return sum(end - start for start, end in spans) - shared


def events_of(file: Path, options: dict) -> list[tuple[float, float]]:
    return [(event["start"], event["end"]) for event in separate(file, outputs=[], **options).report["events"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recordings", type=Path)
    folder = parser.parse_args().recordings
    tune_process()
    names = [f"{command}: {what}" for command in COMMANDS for what in ("events", "false", "missed")]
    print("| recording", *names, sep=" | ", end=" |\n" + "| --- " * (1 + len(names)) + "|\n")
    for name, truth in json.loads((folder / "truth.json").read_text()).items():
        cells = []
        for options in COMMANDS.values():
            events = events_of(folder / name, options)
            false, missed = uncovered(events, truth["may"]), uncovered(truth["must"], events)
            cells += [len(events), f"{false:.1f} s", f"{missed:.1f} s"]
        print(f"| {name}", *cells, sep=" | ", end=" |\n", flush=True)


if __name__ == "__main__":
    main()
