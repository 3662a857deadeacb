"""Time, peak memory and accuracy beside DVR-Scan, OpenCV's MOG2, pyrpca, rpca and sporco, each in its own process.

    python -m scripts.bench.peers DATA [--dvr-scan PROGRAM] [--older CHECKOUT] [--only PART ...]

DATA holds videos/, events/ and moving/; docs/performance.md lists the files. Needs the `bench` extra, and a Unix.
DVR-Scan needs a venv of its own, since it brings another OpenCV.
"""

import argparse
import json
import sys
import tempfile
from functools import partial
from pathlib import Path

from scripts.bench.measuring import RPCA_APP, Measured, in_turn, measure
from scripts.markdown import heading, row

CONTESTANTS = [sys.executable, Path(__file__).with_name("contestants.py")]


def contestant(*arguments: object, repeats: int = 1) -> tuple[Measured, str]:
    """Measure a contestant, by its own time if it reports one. Return that, and its accuracy."""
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


def scan(videos: Path, work: Path, dvr_scan: str) -> None:
    for video, flags in (
        (videos.parent / "events" / "quiet_night_ir_rain.mp4", []),
        (videos / "pets_1080p.mp4", ["--no-clips"]),
        (videos / "motorway_720p.mp4", ["--no-clips"]),
    ):
        ours, theirs = in_turn(
            [*RPCA_APP, "scan", video, "-o", work / video.stem, "--overwrite", "-q", *flags],
            [dvr_scan, "-i", video, "-so", "-q"],
        )
        show(video.name, "**`scan`**", ours)
        show(video.name, "DVR-Scan", theirs, ours=ours)


def hd(videos: Path, work: Path) -> None:
    video = videos / "pets_1080p.mp4"
    name = "600 frames of 1080p"
    ours, theirs = in_turn(
        [*RPCA_APP, "separate", video, "-o", work / "out", "--overwrite", "-q"], [*CONTESTANTS, "mog2", video]
    )
    show(name, "**`separate`**", ours)
    show(name, "OpenCV read + MOG2", theirs, ours=ours)
    show(name, "floor: decode, encode twice", *contestant("floor", video, work / "out", work), ours)


def moving(videos: Path, work: Path, older: Path | None) -> None:
    for name in ("hike", "stroller", "tennis"):
        video = work / f"{name}.mp4"
        contestant("enlarged", videos.parent / "moving" / name / "input", video)
        command = [*RPCA_APP, "separate", video, "-o", work / "out", "--overwrite", "-q"]
        commands = [command, ["env", "-C", older, *command]] if older else [command]
        ours, *others = in_turn(*commands)
        show(f"{name} at 1080p", "**`separate`**", ours)
        for other in others:
            show(f"{name} at 1080p", "the older checkout", other, ours=ours)


def animals(videos: Path, work: Path) -> None:
    runs = []
    for minutes in (6, 60):
        contestant("arena", work / "arena.mp4", minutes)
        runs.append(separate(work / "arena.mp4", work, "--tracks", "--outputs", "", repeats=1))
    listed = json.loads((work / "out/report.json").read_text())["tracks"]["listed"]
    show("twenty animals for six minutes", "**`separate --tracks`**", runs[0])
    show("for an hour", "`separate --tracks`", runs[1], f"{listed} tracks", runs[0])


def live(videos: Path, work: Path) -> None:
    video = videos / "pets_1080p.mp4"
    name = "600 frames of 1080p, `apply` alone"
    ours, slowest = contestant("apply", "ours", video)
    show(name, "**`BackgroundSubtractor`**", ours, slowest)
    show(name, "MOG2", *contestant("apply", "mog2", video), ours)
    show(name, "`BackgroundSubtractor` at 10 frames a second", *contestant("apply", "ours", video, 10))


def hour(videos: Path, work: Path) -> None:
    runs = []
    for laps in (10, 60):  # of a minute each
        contestant("repeat", videos.parent / "events" / "bottles_moved.mp4", work / "long.ts", round(laps * 60 / 39.9))
        runs.append(
            measure(
                [
                    "sh",
                    "-c",
                    'exec "$@" < "$0"',
                    work / "long.ts",
                    *RPCA_APP,
                    "watch",
                    "-",
                    "-o",
                    work / str(laps),
                    "-q",
                ]
            )
        )
    show("ten minutes through a pipe", "**`watch`**", runs[0])
    show("an hour", "`watch`", runs[1], ours=runs[0])


def seek(videos: Path, work: Path) -> None:
    hour = work / "hour.mp4"
    contestant("repeat", videos / "motorway_720p.mp4", hour, 157)
    first = separate(hour, work, "--end", "5")
    show("an hour of 720p", "**its first 5 s**", first)
    show("an hour of 720p", "its last 5 s", separate(hour, work, "--start", str(156 * 23.04 + 18)), ours=first)
    hour.unlink()


def tail(videos: Path, work: Path) -> None:
    for name in ("shop.avi", "escalator.avi"):
        matrix = work / "small.npy"
        contestant("grey_matrix", videos / name, matrix, 80 * 65)
        ours, accuracy = contestant("solve", "ours", matrix, 1e-7, repeats=3)
        show(name, "**`decompose`**, δ = 0, tol 1e-7", ours, accuracy)
        show(name, "pyrpca, tol 1e-7", *contestant("solve", "pyrpca", matrix, 1e-7, repeats=3), ours)


def refit(videos: Path, work: Path) -> None:
    for noise in (0, 0.01):
        name = f"1000x1000, rank 50, 5%, η = {noise}"
        matrix = work / "square.npy"
        contestant("square_matrix", matrix, noise)
        plain, accuracy = contestant("solve", "plain", matrix, 0)
        show(name, "**`decompose`**", plain, accuracy)
        show(name, "with `refit=True`", *contestant("solve", "refit", matrix, 0), plain)


def stack(videos: Path, work: Path) -> None:
    for flags in ([], ["--refit"]):
        runs = []
        for frames in (400, 4000):
            contestant("stack", work / "stack.npy", frames)
            runs.append(separate(work / "stack.npy", work, "--outputs", "background,sparse,noise", *flags, repeats=1))
        show("400 frames of 128x128", f"**`separate {' '.join(flags)}`**", runs[0])
        show("4000 frames", "the same", runs[1], ours=runs[0])


def burst(videos: Path, work: Path) -> None:
    contestant("burst", videos / "pets_1080p.mp4", work / "burst")
    show(
        "eight photographs of 24 megapixels",
        "`separate --outputs plate`",
        separate(work / "burst", work, "--outputs", "plate", repeats=1),
    )


def pan(videos: Path, work: Path) -> None:
    runs = []
    for frames in (150, 1500):
        contestant("pan", work / "pan.mp4", frames)
        runs.append(separate(work / "pan.mp4", work, repeats=1))
    show("a pan of 150 frames, 640x360", "**`separate`**", runs[0])
    show("a pan of 1500 frames", "`separate`", runs[1], ours=runs[0])


def grey(videos: Path, work: Path) -> None:
    video = videos / "highway.avi"
    name = "300 grey frames, 76800x300"
    matrix = work / "grey.npy"
    contestant("grey_matrix", video, matrix)
    whole = separate(video, work, "--gray", "--end", "300f", repeats=5)
    solve, accuracy = contestant("solve", "ours", matrix, 1e-2, repeats=3)
    slow = contestant("solve", "pyrpca", matrix, 1e-4)
    fast = contestant("solve", "rpca", matrix, 2, repeats=3)
    show(name, "**`separate`**, whole process", whole)
    show(name, "pyrpca, tol 1e-4", *slow, whole)
    show(name, "rpca, rank 2", *fast, whole)
    show(name, "**`decompose`**, δ = 0, tol 1e-2", solve, accuracy)
    show(name, "pyrpca, tol 1e-4", *slow, solve)


def square(videos: Path, work: Path) -> None:
    name = "1000x1000, rank 50, 5%"
    matrix = work / "square.npy"
    contestant("square_matrix", matrix)
    ours, accuracy = contestant("solve", "ours", matrix, 1e-5, repeats=3)
    show(name, "**`decompose`**, tol 1e-5", ours, accuracy)
    for label, solver, setting in (
        ("pyrpca, tol 1e-6", "pyrpca", 1e-6),
        ("sporco, tol 1e-6", "sporco", 1e-6),
        ("rpca, told the rank", "rpca", 50),
    ):
        show(name, label, *contestant("solve", solver, matrix, setting), ours)


def large(videos: Path, work: Path) -> None:
    matrix = work / "square.npy"
    contestant("square_matrix", matrix, 0, 5000)
    show("5000x5000, rank 50, 5%", "**`decompose`**, tol 1e-5", *contestant("solve", "ours", matrix, 1e-5))


def long(videos: Path, work: Path) -> None:
    video, looped = videos / "pets_1080p.mp4", work / "ten_times.mp4"
    contestant("repeat", video, looped, 10)
    once = separate(video, work, repeats=1)
    show(video.name, "**`separate`**", once)
    show(f"{video.name} ten times over", "`separate`", separate(looped, work, repeats=1), ours=once)


def start(videos: Path, work: Path) -> None:
    show("start-up", "`rpca-app --help`", measure([*RPCA_APP, "--help"], 5))
    sample = Path(__file__).resolve().parents[2] / "data" / "sample.mp4"
    first, later = (separate(sample, work, repeats=repeats, NUMBA_CACHE_DIR=str(work / "cache")) for repeats in (1, 3))
    show("data/sample.mp4", "**`separate`**", later)
    show("data/sample.mp4", "the first run, compiling", first, ours=later)


def main() -> None:
    parts = {
        part.__name__: part
        for part in (
            scan,
            hd,
            moving,
            animals,
            live,
            hour,
            seek,
            long,
            stack,
            burst,
            pan,
            grey,
            tail,
            square,
            large,
            refit,
            start,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--dvr-scan", default="dvr-scan", metavar="PROGRAM")
    parser.add_argument("--older", type=Path, metavar="CHECKOUT", help="to time a moving camera beside")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    given = parser.parse_args()
    parts["scan"] = partial(scan, dvr_scan=given.dvr_scan)
    parts["moving"] = partial(moving, older=given.older)
    videos = given.data.resolve() / "videos"
    heading("work", "program", "seconds", "peak MB", "accuracy", "against the bold row above")
    with tempfile.TemporaryDirectory() as work:
        separate(videos / "pets_1080p.mp4", Path(work), "--end", "1", repeats=1)  # compiles the kernels
        for name in given.only:
            parts[name](videos, Path(work))


if __name__ == "__main__":
    main()
