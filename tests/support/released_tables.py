"""Makes the results with tracks.csv and outliers.csv, and describes the interface that came with them.

    python tests/support/released_tables.py FOLDER

Run with the released code importable, this fills FOLDER with what that code stores, and with interface.json.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import released
from footage import crossing, write_video

COMMANDS = {
    "tracks": "separate door.mp4 -o tracks --tracks --outputs mask --no-preview",
    "outliers": "decompose readings.csv -o outliers --refit --scale-columns",
}


def make_inputs(folder):
    write_video(folder / "door.mp4", crossing(16, 48, 64).frames, options={"crf": "26"})
    rng = np.random.default_rng(0)
    readings = np.outer(rng.uniform(5, 25, 40), rng.uniform(1, 3, 6)) + rng.normal(0, 0.1, (40, 6))
    readings[7, 2] += 50
    rows = (f"day {day}," + ",".join(f"{value:.2f}" for value in row) for day, row in enumerate(readings))
    (folder / "readings.csv").write_text("\n".join(["when,a,b,c,d,e,f", *rows, ""]))


def main():
    work = Path(tempfile.gettempdir(), "release")
    work.mkdir()
    make_inputs(work)
    for command in COMMANDS.values():
        released.run(work, command)
    interface = {
        "flags": released.flags(),
        "names": released.public_names(),
        "defaults": released.option_defaults(),
        "stored": released.stored_keys(work, COMMANDS),
    }
    (work / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    shutil.move(work, sys.argv[1])


if __name__ == "__main__":
    main()
