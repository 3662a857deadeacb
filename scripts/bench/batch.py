"""`batch` beside a shell loop over `separate`, and a rerun over many finished clips.

python -m scripts.bench.batch [--clips 200] [--finished 2000]
"""

import argparse
import os
import shutil
import sys
import tempfile
from itertools import islice
from pathlib import Path

import av

from scripts.bench.measuring import RPCA_APP, measure
from scripts.markdown import heading, row

SAMPLE = Path(__file__).resolve().parents[2] / "data" / "sample.mp4"


def write_short_clip(path: Path) -> None:
    """Write two seconds of the sample."""
    with av.open(SAMPLE) as source, av.open(path, "w") as target:
        stream = target.add_stream("libx264", 25, width=384, height=256)
        for frame in islice(source.decode(video=0), 50):
            target.mux(stream.encode(frame))
        target.mux(stream.encode(None))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--clips", type=int, default=200)
    parser.add_argument("--finished", type=int, default=2000)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        write_short_clip(work / "clip.mp4")
        (work / "in" / "0").mkdir(parents=True)
        for number in range(given.clips):
            os.link(work / "clip.mp4", work / "in" / "0" / f"{number}.mp4")
        measure([*RPCA_APP, "separate", work / "clip.mp4", "-o", work / "warm", "-q"])  # compiles the kernels

        script = 'for f in "$1"/in/0/*; do "$0" -m rpca_app separate "$f" -o "$1/loop/${f##*/}_rpca" -q || exit 1; done'
        loop = measure(["sh", "-c", script, sys.executable, work])
        command = [*RPCA_APP, "batch", work / "in", "-o", work / "out"]
        batch = measure([*command, "-q"])
        heading("work", "seconds", "")
        row(f"shell loop over `separate`, {given.clips} clips", f"{loop.seconds:.1f}", "")
        row(
            f"`batch`, {given.clips} clips",
            f"{batch.seconds:.1f}",
            f"{loop.seconds / batch.seconds:.1f}x the throughput",
        )

        # Further cameras with the same clips and results, which a rerun checks like any others.
        for camera in range(1, given.finished // given.clips):
            for side in ("in", "out"):
                shutil.copytree(work / side / "0", work / side / str(camera), copy_function=os.link)
        rerun = measure(command)
        row("rerun", f"{rerun.seconds:.1f}", rerun.output.split(",")[0])


if __name__ == "__main__":
    main()
