"""Makes a review folder that `watch` and `scan` share, and describes the interface that came with `watch`.

    python tests/support/released_live.py FOLDER

Run with the released code importable, this fills FOLDER with what that code stores, and with interface.json.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import released
from night import named
from released_scan import ZONE, passer

SCAN = "scan night -o review --pad 1"


def watch(folder, output):
    """Pipe a visit in, and return the lines that are printed."""
    command = [sys.executable, "-m", "rpca_app", "watch", "-", "-o", output, "--name", "yard", "--pad", "1"]
    with (folder / "piped.ts").open("rb") as video:
        return subprocess.run(command, cwd=folder, stdin=video, capture_output=True, text=True, check=True).stdout


def live_keys(review, lines):
    """The keys of the report of a watched stretch with an event, and of each kind of line."""
    reports = [json.loads(file.read_text()) for file in review.glob("yard/*/report.json")]
    records = [json.loads(line) for line in lines.splitlines()]
    return {"report": sorted(released.key_paths(reports))} | {record["type"]: list(record) for record in records}


def main():
    os.environ["TZ"] = ZONE
    time.tzset()
    work = Path(tempfile.gettempdir(), "release")
    recording = passer(work / "night" / "door" / f"{named(0)}.mp4", 0, 1)
    passer(work / "piped.ts", 0, 3, seconds=10)
    released.run(work, SCAN)
    lines = watch(work, "review")
    (work / "lines.jsonl").write_text(lines)
    (work / "dates.json").write_text(json.dumps({recording.relative_to(work).as_posix(): recording.stat().st_mtime_ns}))
    interface = {
        "flags": released.flags(),
        "names": released.public_names(),
        "defaults": released.option_defaults(),
        "live": live_keys(work / "review", lines),
    }
    (work / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    shutil.move(work, sys.argv[1])


if __name__ == "__main__":
    main()
