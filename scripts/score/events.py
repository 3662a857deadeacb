"""Score the events found in labelled recordings: seconds that are false, and seconds that are missed.

    python -m scripts.score.events FOLDER... [--dvr-scan PROGRAM] [--no-quick]

Each FOLDER holds recordings and truth.json, which gives each a list of `must` spans and of `may` spans, in seconds.
Event time outside every `may` span is false, and time of a `must` span with no event is missed.
"""

import argparse
import json
import re
import subprocess
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rpca_app import separate
from rpca_app.runtime.process import tune_process

TIMECODE = r"(\d+):(\d\d):(\d\d\.\d+)"


class Found(NamedTuple):
    events: list[tuple[float, float]]
    possible: list[tuple[float, float]]


class Score(NamedTuple):
    verdict: str  # found, possible or missed; empty if nothing moves in the recording
    false: float
    missed: float

    def cells(self) -> list[str]:
        return [self.verdict, f"{self.false:.1f} s", f"{self.missed:.1f} s"]


def uncovered(spans, cover) -> float:
    """Return the seconds of `spans` outside `cover`. Neither list overlaps itself."""
    shared = sum(max(0, min(end, stop) - max(start, begin)) for start, end in spans for begin, stop in cover)
    return max(0, sum(end - start for start, end in spans) - shared)


def ours(file: Path, quick: bool) -> Found:
    report = separate(file, outputs=[], quick=quick, preview=False).report
    return Found(*([(row["start"], row["end"]) for row in report[key]] for key in ("events", "possible_events")))


def dvr_scan(file: Path, program: str) -> Found:
    """Return its events with its defaults, which pad each one."""
    printed = subprocess.run([program, "-i", file, "-so", "-q"], capture_output=True, text=True).stdout
    times = [3600 * int(h) + 60 * int(m) + float(s) for h, m, s in re.findall(TIMECODE, printed)]
    return Found(list(zip(times[::2], times[1::2], strict=True)), [])


def score(found: Found, truth: dict) -> Score:
    must = truth["must"]
    missed = uncovered(must, found.events)
    whole = uncovered(must, [])
    if not must:
        verdict = ""
    elif missed < whole:
        verdict = "found"
    elif uncovered(must, found.possible) < whole:
        verdict = "possible"
    else:
        verdict = "missed"
    return Score(verdict, uncovered(found.events, truth["may"]), missed)


def total(scores: list[Score]) -> Score:
    verdicts = [each.verdict for each in scores if each.verdict]
    verdict = f"{verdicts.count('found')} of {len(verdicts)} found"
    return Score(verdict, sum(each.false for each in scores), sum(each.missed for each in scores))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--dvr-scan", metavar="PROGRAM", help="score DVR-Scan too")
    parser.add_argument("--no-quick", action="store_true", help="look at every frame, as `separate` does")
    given = parser.parse_args()
    tune_process()
    finders = {"rpca-app": partial(ours, quick=not given.no_quick)}
    if given.dvr_scan:
        finders["DVR-Scan"] = partial(dvr_scan, program=given.dvr_scan)

    def show(*cells: str) -> None:
        print(f"| {' | '.join(cells)} |", flush=True)

    show("recording", *(heading for name in finders for heading in (name, "false", "missed")))
    show(*["---"] * (1 + 3 * len(finders)))
    for folder in given.folders:
        rows = []
        for name, truth in json.loads((folder / "truth.json").read_text()).items():
            rows.append([score(find(folder / name), truth) for find in finders.values()])
            show(name, *(cell for each in rows[-1] for cell in each.cells()))
        totals = map(total, zip(*rows, strict=True))
        show(f"**all of {folder.name}**", *(cell for each in totals for cell in each.cells()))


if __name__ == "__main__":
    main()
