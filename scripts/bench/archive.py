"""A scan with nothing to do over many stored reports, beside an older checkout; then its page in a browser.

python -m scripts.bench.archive OLDER_CHECKOUT [--reports 20000]

The older code writes the reports, so both can read them. Every fourth recording has an event.
"""

import argparse
import hashlib
import json
import os
import shutil
import statistics
import sys
import tempfile
import time
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from scripts.bench.measuring import measure
from scripts.markdown import heading, row

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT), str(ROOT / "tests/support")]

from browser import is_installed, open_browser, set_size  # noqa: E402
from night import record, watching  # noqa: E402

from rpca_app.media.recordings.fingerprint import Content  # noqa: E402

FIRST = datetime(2025, 1, 1)
ROUNDS = 3


def scan(checkout: Path, inputs: Path, review: Path) -> float:
    command = [sys.executable, "-P", "-m", "rpca_app", "scan", inputs, "-o", review]
    measured = measure(command, PYTHONPATH=str(checkout))
    counts = json.loads((review / "summary.json").read_text())
    if counts["total"] > 2 and counts["skipped"] != counts["total"]:
        sys.exit(f"there was something to do: {measured.output}")
    return measured.seconds


def fill(work: Path, older: Path, count: int) -> None:
    """Scan one quiet and one busy recording, and store their results under the name of every minute."""
    for name, visits in (("quiet", []), ("busy", [("", 2, 3)])):
        record(work / "models" / f"{name}.mp4", watching("", 0, visits), 0, 8, crf=40)
    scan(older, work / "models", work / "modelled")
    for number in range(count):
        model = "quiet" if number % 4 else "busy"
        began = FIRST + timedelta(minutes=number)
        name = f"door/{began:%Y-%m-%d/%Y%m%d_%H%M%S}.mp4"
        source = work / "in" / name
        source.parent.mkdir(parents=True, exist_ok=True)
        source.write_bytes(f"{number:09d}".encode() * 100)  # it is never decoded
        os.utime(source, (began.timestamp() + 60,) * 2)
        results = shutil.copytree(
            work / "modelled" / f"{model}.mp4_rpca", work / "older" / f"{name}_rpca", copy_function=os.link
        )
        report = json.loads((results / "report.json").read_text())
        (results / "report.json").unlink()
        (results / "report.json").write_text(json.dumps(as_report_of(source, began, report), indent=1))
    shutil.copytree(work / "older", work / "newer", copy_function=os.link)


def as_report_of(source: Path, began: datetime, report: dict) -> dict:
    content = Content(source)
    stamp = hashlib.sha256(json.dumps([(source.name, content.size, content.modified)]).encode()).hexdigest()[:32]
    state = {"source": str(source), "stamp": stamp, "size": content.size, "modified": content.modified}
    state |= {"content": content.sample(content.size)}
    recorded = {"time": began.isoformat(timespec="milliseconds"), "timestamp": began.timestamp(), "source": "name"}
    return report | {"input": str(source), "duration": 60, "recorded": recorded, "batch": report["batch"] | state}


def time_page(page: Path) -> list[str]:
    """Time how long it takes to draw: on opening, after a change of order, and after a step to the first event."""
    drawn = "requestAnimationFrame(() => setTimeout(arguments[0]))"
    reorder = "const order = document.getElementById('order'); order.value = 'oldest'; order.form.onchange();"
    with open_browser() as browser:
        set_size(browser, 1280, 800)
        steps = [
            lambda: browser.get(page.as_uri()),
            *(partial(browser.execute_script, code) for code in (reorder, "step(1)")),
        ]
        seconds = []
        for step in steps:
            started = time.perf_counter()
            step()
            browser.execute_async_script(drawn)
            seconds.append(f"{time.perf_counter() - started:.2f}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("older", type=Path)
    parser.add_argument("--reports", type=int, default=20000)
    parser.add_argument("--keep", type=Path, help="a new folder to work in, which is left for a look")
    given = parser.parse_args()
    checkouts = {"older": given.older.resolve(), "newer": ROOT}
    with tempfile.TemporaryDirectory() as scratch:
        work = (given.keep or Path(scratch)).resolve()
        fill(work, checkouts["older"], given.reports)
        first = scan(ROOT, work / "in", work / "newer")
        rounds = [[scan(code, work / "in", work / name) for name, code in checkouts.items()] for _ in range(ROUNDS)]
        older, newer = map(statistics.median, zip(*rounds, strict=True))
        heading(f"{given.reports} reports, nothing to do", "seconds", "against the older")
        for name, seconds in (("older", older), ("this, making its index", first), ("this", newer)):
            row(name, f"{seconds:.2f}", f"{seconds / older:.2f}")
        if is_installed():
            print()
            heading("page", "seconds to open", "to reorder", "to choose an event")
            for name in checkouts:
                row(name, *time_page(work / name / "index.html"))


if __name__ == "__main__":
    main()
