"""Time, peak memory and accuracy beside pyrpca, rpca, sporco and OpenCV's MOG2, each in its own process.

    python scripts/benchmark.py VIDEOS [--only hd grey square long start]

VIDEOS holds pets_1080p.mp4 and highway.avi. Needs the `bench` extra, and a Unix.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from measuring import RPCA_APP, Measured, heading, measure, row

CONTESTANTS = [sys.executable, Path(__file__).with_name("contestants.py")]


def contestant(*arguments: object, repeats: int = 1) -> tuple[Measured, str]:
    """A solver's own time replaces the process's; what else it reports is its accuracy."""
    run = measure([*CONTESTANTS, *arguments], repeats)
    facts = json.loads(run.output.splitlines()[-1])
    run = run._replace(seconds=facts.pop("seconds", run.seconds), megabytes=facts.pop("megabytes", run.megabytes))
    return run, ", ".join(
        f"{name} {value:.7g}" if value > 1 else f"{name} {value:.1e}" for name, value in facts.items()
    )


def show(work: str, who: str, run: Measured, accuracy: str = "", ours: Measured | None = None) -> None:
    ratios = (
        f"{run.seconds / ours.seconds:.2f}x the time, {run.megabytes / ours.megabytes:.2f}x the memory" if ours else ""
    )
    row(work, who, f"{run.seconds:.2f}", f"{run.megabytes:.0f}", accuracy, ratios)


def separate(video: Path, work: Path, *flags: str, repeats: int = 3, **environment: str) -> Measured:
    return measure(
        [*RPCA_APP, "separate", video, "-o", work / "out", "--overwrite", "-q", *flags], repeats, **environment
    )


def hd(videos: Path, work: Path) -> None:
    video, name = videos / "pets_1080p.mp4", "600 frames of 1080p"
    ours = separate(video, work)
    show(name, "**`separate`**", ours)
    show(name, "OpenCV read + MOG2", *contestant("mog2", video, repeats=3), ours)
    show(name, "floor: decode, encode twice", *contestant("floor", video, work / "out", work), ours)


def grey(videos: Path, work: Path) -> None:
    video, name, matrix = videos / "highway.avi", "300 grey frames, 76800x300", work / "grey.npy"
    contestant("grey_matrix", video, matrix)
    whole = separate(video, work, "--gray", "--end", "300f", repeats=5)
    solve, accuracy = contestant("solve", "ours", matrix, 1e-2, repeats=3)
    slow, fast = contestant("solve", "pyrpca", matrix, 1e-4), contestant("solve", "rpca", matrix, 2, repeats=3)
    show(name, "**`separate`**, whole process", whole)
    show(name, "pyrpca, tol 1e-4", *slow, whole)
    show(name, "rpca, rank 2", *fast, whole)
    show(name, "**`decompose`**, δ = 0, tol 1e-2", solve, accuracy)
    show(name, "pyrpca, tol 1e-4", *slow, solve)


def square(videos: Path, work: Path) -> None:
    name, matrix = "1000x1000, rank 50, 5%", work / "square.npy"
    contestant("square_matrix", matrix)
    ours, accuracy = contestant("solve", "ours", matrix, 1e-5, repeats=3)
    show(name, "**`decompose`**, tol 1e-5", ours, accuracy)
    for label, solver, setting in (
        ("pyrpca, tol 1e-6", "pyrpca", 1e-6),
        ("sporco, tol 1e-6", "sporco", 1e-6),
        ("rpca, told the rank", "rpca", 50),
    ):
        show(name, label, *contestant("solve", solver, matrix, setting), ours)


def long(videos: Path, work: Path) -> None:
    for source in ("pets_1080p.mp4", "pets.avi"):
        looped = work / f"ten_times{Path(source).suffix}"
        contestant("repeat", videos / source, looped, 10)
        once = separate(videos / source, work, repeats=1)
        show(source, "**`separate`**", once)
        show(f"{source} ten times over", "`separate`", separate(looped, work, repeats=1), ours=once)


def start(videos: Path, work: Path) -> None:
    show("start-up", "`rpca-app --help`", measure([*RPCA_APP, "--help"], 5))
    sample = Path(__file__).parent.parent / "data" / "sample.mp4"
    first, later = (separate(sample, work, repeats=repeats, NUMBA_CACHE_DIR=str(work / "cache")) for repeats in (1, 3))
    show("data/sample.mp4", "**`separate`**", later)
    show("data/sample.mp4", "the first run, compiling", first, ours=later)


def main() -> None:
    parts = {part.__name__: part for part in (hd, grey, square, long, start)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("videos", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    given = parser.parse_args()
    heading("work", "program", "seconds", "peak MB", "accuracy", "against the bold row above")
    with tempfile.TemporaryDirectory() as work:
        separate(given.videos / "highway.avi", Path(work), "--end", "1", repeats=1)  # compiles the kernels
        for name in given.only:
            parts[name](given.videos, Path(work))


if __name__ == "__main__":
    main()
