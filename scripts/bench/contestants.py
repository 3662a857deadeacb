"""The programs that peers.py times, and the makers of their inputs. Each prints a line of JSON."""

import json
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from pathlib import Path

import numpy as np


def mog2(video: str) -> None:
    import cv2

    capture = cv2.VideoCapture(video)
    subtractor = cv2.createBackgroundSubtractorMOG2()
    while (read := capture.read())[0]:
        subtractor.apply(read[1])


def apply(who: str, video: str, rate: str = "inf") -> dict[str, float]:
    """Time the calls alone, with frames that come no faster than `rate` a second."""
    import cv2

    from rpca_app import BackgroundSubtractor
    from rpca_app.jobs.live.warm_up import warm_up

    warm_up()
    subtractor = BackgroundSubtractor(bgr=True, fps=30) if who == "ours" else cv2.createBackgroundSubtractorMOG2()
    capture = cv2.VideoCapture(video)
    calls = []
    began = time.perf_counter()
    while (read := capture.read())[0]:
        time.sleep(max(0, began + len(calls) / float(rate) - time.perf_counter()))
        started = time.perf_counter()
        subtractor.apply(read[1])
        calls.append(time.perf_counter() - started)
    return {"seconds": sum(calls), "slowest call in ms": round(1000 * max(calls))}


def floor(video: str, results: str, work: str) -> dict[str, float]:
    """Decode the clip and encode finished outputs again, with no solving. Reading those back is timed
    apart and taken off, as a run of `separate` does not pay for it."""
    from rpca_app.media.video.reader import VideoSource
    from rpca_app.media.video.writer import VideoWriter
    from rpca_app.runtime.process import tune_process

    def read(path: Path) -> None:
        for _ in VideoSource(path).frames():
            pass

    def copy(path: Path) -> None:
        source = VideoSource(path)
        writer = VideoWriter(Path(work, f"floor_{path.name}"), "mp4", source.layout, source.time_base, source.rate)
        for frame in source.frames():
            writer.write(frame)
        writer.close()

    def timed(*jobs) -> float:
        started = time.perf_counter()
        with ThreadPoolExecutor(len(jobs)) as pool:
            list(pool.map(lambda job: job[0](job[1]), jobs))
        return time.perf_counter() - started

    tune_process()
    outputs = [Path(results, f"{name}.mp4") for name in ("background", "foreground")]
    return {
        "seconds": timed((read, Path(video)), *((copy, path) for path in outputs))
        - timed(*((read, path) for path in outputs))
    }


def solver(name: str, setting: float):
    """Return a function from the matrix and the weight to the low-rank part."""
    if name == "ours":
        from rpca_app import decompose

        decompose(np.eye(30) + 1, delta=0, tol=setting)  # loads the kernels
        return lambda matrix, weight: decompose(matrix, weight=weight, delta=0, tol=setting).low_rank
    if name in ("plain", "refit"):
        from rpca_app import decompose

        decompose(np.eye(30) + 1, refit=name == "refit")
        return lambda matrix, weight: decompose(matrix, refit=name == "refit").low_rank
    if name == "pyrpca":
        from pyrpca import rpca_pcp_ialm

        return lambda matrix, weight: rpca_pcp_ialm(matrix, weight, tol=setting, verbose=False)[0]
    if name == "sporco":
        from sporco.admm.rpca import RobustPCA as Admm

        options = Admm.Options({"RelStopTol": setting, "MaxMainIter": 100})
        return lambda matrix, weight: Admm(matrix, weight, options).solve()[0]
    from rpca import RobustPCA

    def alternating(matrix, weight):
        fitted = RobustPCA(n_components=int(setting), verbose=False).fit(matrix)
        return fitted.low_rank_ + fitted.mean_

    return alternating


def solve(name: str, path: str, setting: str) -> dict[str, float]:
    matrix = np.load(path)
    run = solver(name, float(setting))
    weight = max(matrix.shape) ** -0.5
    started = time.perf_counter()
    low_rank = run(matrix, weight)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    cost = {"seconds": time.perf_counter() - started, "megabytes": kilobytes / 1024}
    if (truth := Path(path).with_suffix(".truth.npy")).exists():
        return cost | {"err(A)": np.linalg.norm(low_rank - np.load(truth)) / np.linalg.norm(np.load(truth))}
    return cost | {
        "objective": np.linalg.svd(low_rank, compute_uv=False).sum() + weight * np.abs(matrix - low_rank).sum()
    }


def grey_matrix(video: str, path: str, rows: str | None = None) -> None:
    """Save the matrix of the first 300 frames, shrunk to about `rows` pixels."""
    import av
    import cv2

    with av.open(video) as container:
        frames = [frame.to_ndarray(format="gray") for frame in islice(container.decode(video=0), 300)]
    if rows is not None:
        scale = (int(rows) / frames[0].size) ** 0.5
        frames = [cv2.resize(frame, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for frame in frames]
    np.save(path, np.stack([frame.ravel() for frame in frames], axis=1).astype(np.float64))


def square_matrix(path: str, noise: str = "0", side: str = "1000") -> None:
    from rpca_app.experiments.recovery import generate

    problem = generate((int(side), int(side)), 50, 0.05, float(noise), seed=0)
    np.save(path, problem.matrix)
    np.save(Path(path).with_suffix(".truth.npy"), problem.low_rank)


def pan(path: str, frames: str) -> None:
    """Make a video that pans over ground that never repeats, four pixels a frame."""
    import cv2

    rng = np.random.default_rng(0)
    width = 640 + 4 * int(frames)
    ground = sum(cv2.resize(rng.normal(0, 22, (360 // cell, width // cell, 3)), (width, 360)) for cell in (4, 12, 40))
    ground = cv2.convertScaleAbs(ground + 128)
    _write_video(path, (ground[:, left : left + 640] for left in range(0, width - 640, 4)), 25)


def enlarged(folder: str, path: str) -> None:
    """Make a video of 1080p from a folder of pictures."""
    import cv2

    pictures = (cv2.imread(str(file)) for file in sorted(Path(folder).iterdir()))
    _write_video(path, (cv2.resize(each, (1920, 1080), interpolation=cv2.INTER_CUBIC) for each in pictures), 25)


def arena(path: str, minutes: str) -> None:
    """Make a video of twenty animals that roam and meet, at five frames a second."""
    import cv2

    rng = np.random.default_rng(0)
    floor = cv2.convertScaleAbs(cv2.resize(rng.normal(180, 8, (30, 40, 1)).repeat(3, axis=2), (240, 180)))
    rates, phases = rng.uniform(0.008, 0.03, (20, 2)), rng.uniform(0, 7, (20, 2))
    colours = rng.integers(20, 110, (20, 3)).tolist()

    def picture(frame: int) -> np.ndarray:
        drawn = floor.copy()
        for place, colour in zip((120, 90) + (110, 80) * np.sin(rates * frame + phases), colours, strict=True):
            cv2.ellipse(drawn, (place.tolist(), (9, 6), 0), colour, -1)
        return drawn

    _write_video(path, map(picture, range(300 * int(minutes))), 5)


def _write_video(path: str, pictures: Iterator[np.ndarray], rate: int) -> None:
    import av

    first = next(pictures)
    with av.open(path, "w") as container:
        size = {"width": first.shape[1], "height": first.shape[0]}
        stream = container.add_stream("libx264", rate, {"preset": "veryfast", "crf": "18"}, **size)
        for picture in chain([first], pictures):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "bgr24")))
        container.mux(stream.encode(None))


def stack(path: str, frames: str) -> None:
    rng = np.random.default_rng(0)
    np.save(path, rng.poisson(rng.uniform(500, 3000, (128, 128)), (int(frames), 128, 128)).astype(np.uint16))


def burst(video: str, folder: str) -> None:
    """Save frames with passers-by, enlarged, as a hand would hold the camera."""
    import cv2

    Path(folder).mkdir()
    capture = cv2.VideoCapture(video)
    rng = np.random.default_rng(0)
    for number in range(8):
        capture.set(cv2.CAP_PROP_POS_FRAMES, 70 * number)
        view = cv2.getRotationMatrix2D((960, 540), rng.uniform(-3, 3), 4.4)
        view[:, 2] += np.array([3000 - 960, 2000 - 540]) + rng.uniform(-150, 150, 2)
        cv2.imwrite(
            f"{folder}/{number}.jpg", cv2.warpAffine(capture.read()[1], view, (6000, 4000), flags=cv2.INTER_CUBIC)
        )


def repeat(video: str, path: str, times: str) -> None:
    """Copy the clip's packets, over and over."""
    import av

    with av.open(path, "w") as target:
        copy = None
        for lap in range(int(times)):
            with av.open(video) as source:
                stream = source.streams.video[0]
                copy = copy or target.add_stream_from_template(stream, opaque=True)
                for packet in source.demux(stream):
                    if packet.size:
                        packet.pts, packet.dts = (stamp + lap * stream.duration for stamp in (packet.pts, packet.dts))
                        packet.stream = copy
                        target.mux(packet)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:]) or {}))
