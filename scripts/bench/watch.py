"""How long `watch` takes to announce someone who walks into a drawn camera's view, over RTSP on the loopback.

python -m scripts.bench.watch [--visits 5]

Needs `mediamtx` and the `test` extra.
"""

import argparse
import statistics
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

from scripts.markdown import heading, row

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests/support"))

from cameras import PASSWORD, USER, Camera, Watching, free_port, rtsp_server

SIZES = ((640, 480), (1920, 1080))
QUIET_SECONDS = 5


def delays(size: tuple[int, int], visits: int, work: Path) -> list[float]:
    """Time each visit from its first frame to its line on stdout, so that encoding and the server count too."""
    port = free_port()
    review = work / "review"
    seconds = []
    with rtsp_server(work, port), Watching(f"rtsp://{USER}:{PASSWORD}@127.0.0.1:{port}/door", "-o", review) as watch:
        camera = Camera(port, size)
        watch.says("watching")
        for number in range(1, visits + 1):
            time.sleep(QUIET_SECONDS)
            began = camera.visit()
            seconds.append(watch.announces("start", number)["heard"] - began)
            watch.announces("end", number)
        camera.close()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--visits", type=int, default=5)
    visits = parser.parse_args().visits
    measured = {}
    for size in SIZES:
        with tempfile.TemporaryDirectory() as work, redirect_stdout(sys.stderr):  # watch's lines are echoed
            measured[size] = delays(size, visits, Path(work))
    heading("camera", "median seconds", "slowest")
    for (width, height), seconds in measured.items():
        row(f"{width}x{height}", f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}")


if __name__ == "__main__":
    main()
