"""Makes and describes everything that a release promises to keep.

    python tests/support/released.py FOLDER

Run with the released code importable, this fills FOLDER with what that code stores, and with interface.json.
"""

import csv
import dataclasses
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from footage import crossing, write_video
from PIL import Image

RECORDED = 1_700_000_000  # a batch tells its inputs by their modification times, which git does not keep
SETTINGS = """\
outputs = ["background", "mask"]
min-duration = 0.3
merge_gap = 2
max-memory = "2G"
ignore = ["0,0,8,8"]
jobs = 1
"""
COMMANDS = {
    "separate": "separate night/door.mp4 -o separate --config night.toml --clips",
    "batch": "batch night -o batch --config night.toml",
    "decompose": "decompose matrix.csv -o decompose",
    "scores": "evaluate masks masks -o scores",
}
# Ends the process, as a kill would, when the second of the new files is about to arrive.
KILLED_IN_THE_SWAP = """
import os, pathlib, rpca_app
replace = pathlib.Path.replace
def dying(self, target):
    return os._exit(9) if self.name == "preview.png.part" else replace(self, target)
pathlib.Path.replace = dying
rpca_app.separate("night/door.mp4", "interrupted", overwrite=True, outputs=["mask"])
"""


def run(folder, arguments):
    command = [sys.executable, "-m", "rpca_app", *arguments.split()]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def date_recordings(folder):
    for file in (folder / "night").iterdir():
        os.utime(file, (RECORDED, RECORDED))


def make_inputs(folder):
    footage = crossing(16, 48, 64)
    for name in ("night", "masks"):
        (folder / name).mkdir()
    write_video(folder / "night" / "door.mp4", footage.frames, options={"crf": "26"})
    (folder / "night" / "broken.mp4").write_text("not a video")
    for number in (1, 2):
        Image.fromarray(footage.mask[number]).save(folder / "masks" / f"{number}.png")
    np.savetxt(folder / "matrix.csv", np.ones((8, 6)) + 9 * np.eye(8, 6, 4), "%g", ",")
    (folder / "night.toml").write_text(SETTINGS)
    date_recordings(folder)


def key_paths(value, above=""):
    """Every key of a JSON value, as `solves.rank`."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, above)}
    if not isinstance(value, dict):
        return set()
    return {path for key, item in value.items() for path in (above + key, *key_paths(item, f"{above}{key}."))}


def stored_keys(folder, commands=COMMANDS):
    """The keys of each JSON file and the columns of each table that `commands` wrote."""
    found = {}
    for file in sorted(file for name in commands for file in (folder / name).rglob("*") if file.is_file()):
        name = file.relative_to(folder).as_posix()
        if file.suffix == ".json":
            found[name] = sorted(key_paths(json.loads(file.read_text())))
        elif file.name in ("events.csv", "summary.csv", "tracks.csv", "outliers.csv"):
            found[name] = next(csv.reader(file.read_text("utf-8-sig").splitlines()))
        else:
            found[name] = []
    return found


def flags():
    """Each command's flags, as its help lists them."""
    found = {}
    for command in ("", "separate", "scan", "batch", "evaluate", "decompose", "recover", "compare", "watch"):
        listed = re.findall(r"^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)", run(None, f"{command} --help").stdout, re.MULTILINE)
        found[command] = [spelling for line in listed for spelling in re.split(", | / ", line)]
    return found


def arguments(function):
    """Those that can be given by position keep it; all keep their defaults."""
    found = []
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        position = place if argument.kind == argument.POSITIONAL_OR_KEYWORD else "*"
        default = argument.default if isinstance(argument.default, str | int | float | None) else "..."
        found.append(f"{position} {argument.name}={default}")
    return found


def public_names():
    import rpca_app
    import rpca_app.splitting

    found = {}
    for module in (rpca_app, rpca_app.splitting):
        for name in [*module.__all__, *(["RobustPCA"] if module is rpca_app else [])]:
            value = getattr(module, name)
            if inspect.isclass(value) and issubclass(value, Exception):
                facts = [base.__name__ for base in value.__mro__]
            elif callable(value):
                facts = [*arguments(value), *(member for member in vars(value) if not member.startswith("_"))]
            else:
                facts = list(value)
            found[f"{module.__name__}.{name}"] = facts
    return found


def option_defaults():
    from rpca_app.jobs.options import Options

    return {"separate": [f"{field.name}={field.default}" for field in dataclasses.fields(Options)]}


def experiment_keys(folder):
    printed = {
        "recover": "recover --size 20 20 --rank 1 --json",
        "phase": "recover --size 12 12 --noise 0 --phase --trials 1 --max-iter 30 -o phase --json",
    }
    found = {name: sorted(key_paths(json.loads(run(folder, command).stdout))) for name, command in printed.items()}
    run(folder, "compare lcqp --quick -o compare")
    for table in ("phase/phase.csv", "compare/lcqp.csv"):
        found[table] = (folder / table).read_text().splitlines()[0].split(",")
    return found


def main():
    work = Path(tempfile.gettempdir(), "release")
    work.mkdir()
    make_inputs(work)
    for command in (*COMMANDS.values(), "separate night/door.mp4 -o interrupted"):
        run(work, command)
    subprocess.run([sys.executable, "-c", KILLED_IN_THE_SWAP], cwd=work)
    with tempfile.TemporaryDirectory() as scratch:
        experiments = experiment_keys(Path(scratch))
    interface = {
        "flags": flags(),
        "names": public_names(),
        "defaults": option_defaults(),
        "stored": stored_keys(work),
        "experiments": experiments,
    }
    (work / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    shutil.move(work, sys.argv[1])


if __name__ == "__main__":
    main()
