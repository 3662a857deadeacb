"""Makes a review folder over two nights, with its recordings and its settings file.

    python tests/support/released_scan.py FOLDER

Run with the released code importable, this fills FOLDER with what that code stores.
"""

import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from night import named, record, watching
from PIL import Image
from released import run

ZONE = "America/New_York"
COMMAND = "scan night -o review --config cameras.toml"
SETTINGS = 'pad = 1\njobs = 1\n\n[door]\nignore = "clock.png"\n\n[cameras.drive]\nsensitivity = 1.5\n'
LONGER = "longer.ts"  # what night/drive/live.ts grows into


def passer(path, start, visit, seconds=5):
    return record(path, watching("", 0, [("", visit, 3)]), start, seconds, crf=32)


def restore_dates(folder):
    """Git does not keep when files were last written."""
    for name, written in json.loads((folder / "dates.json").read_text()).items():
        os.utime(folder / name, ns=(written, written))


def main():
    os.environ["TZ"] = ZONE
    time.tzset()
    work = Path(tempfile.gettempdir(), "release")
    night = work / "night"
    for start in (-5, 0):
        passer(night / "door" / f"{named(start)}.mp4", start, -1.5)
    gone = passer(night / "drive" / "0001.mp4", 100, 101)
    passer(night / "garden" / f"{named(-86400 * 2, '%d%m%y_%H%M%S')}.mp4", -86400 * 2, 1 - 86400 * 2)
    Image.new("L", (240, 180)).save(work / "clock.png")
    with Image.open(work / "clock.png") as mask:
        mask.paste(255, (0, 0, 60, 10))
        mask.save(work / "clock.png")
    (work / "cameras.toml").write_text(SETTINGS)
    run(work, COMMAND)
    passer(gone, 200, 201)
    whole = record(work / LONGER, watching("", 0, [("", 301, 3), ("", 311, 3)]), 300, 16, crf=32)
    live = night / "drive" / "live.ts"
    live.write_bytes(whole.read_bytes()[: whole.stat().st_size // 188 // 2 * 188])
    os.utime(live, (whole.stat().st_mtime - 8,) * 2)
    run(work, COMMAND)
    inputs = [file for file in (*night.rglob("*"), work / "clock.png", whole) if file.is_file()]
    dates = {file.relative_to(work).as_posix(): file.stat().st_mtime_ns for file in sorted(inputs)}
    (work / "dates.json").write_text(json.dumps(dates, indent=1) + "\n")
    shutil.move(work, sys.argv[1])


if __name__ == "__main__":
    main()
