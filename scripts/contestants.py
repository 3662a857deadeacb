"""The programs that benchmark.py times, and the makers of their inputs. Each prints a line of JSON."""

import json
import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np


def mog2(video: str) -> None:
    import cv2

    capture, subtractor = cv2.VideoCapture(video), cv2.createBackgroundSubtractorMOG2()
    while (read := capture.read())[0]:
        subtractor.apply(read[1])


def floor(video: str, results: str, work: str) -> dict[str, float]:
    """Decode the clip and encode finished outputs again, with no solving. Reading those back is timed
    apart and taken off, as a run of `separate` does not pay for it."""
    from rpca_app.media.video.reader import VideoSource
    from rpca_app.media.video.writer import VideoWriter
    from rpca_app.process import tune_process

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
    """A function from the matrix and the weight to the low-rank part."""
    if name == "ours":
        from rpca_app import decompose

        decompose(np.eye(30) + 1, delta=0, tol=setting)  # loads the kernels
        return lambda matrix, weight: decompose(matrix, weight=weight, delta=0, tol=setting).low_rank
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
    matrix, run = np.load(path), solver(name, float(setting))
    weight, started = max(matrix.shape) ** -0.5, time.perf_counter()
    low_rank = run(matrix, weight)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    cost = {"seconds": time.perf_counter() - started, "megabytes": kilobytes / 1024}
    if (truth := Path(path).with_suffix(".truth.npy")).exists():
        return cost | {"err(A)": np.linalg.norm(low_rank - np.load(truth)) / np.linalg.norm(np.load(truth))}
    return cost | {
        "objective": np.linalg.svd(low_rank, compute_uv=False).sum() + weight * np.abs(matrix - low_rank).sum()
    }


def grey_matrix(video: str, path: str) -> None:
    import av

    with av.open(video) as container:
        frames = [
            frame.to_ndarray(format="gray").ravel()
            for _, frame in zip(range(300), container.decode(video=0), strict=False)
        ]
    np.save(path, np.stack(frames, axis=1).astype(np.float64))


def square_matrix(path: str) -> None:
    from rpca_app.experiments.recovery import generate

    problem = generate((1000, 1000), 50, 0.05, 0.0, seed=0)
    np.save(path, problem.matrix)
    np.save(Path(path).with_suffix(".truth.npy"), problem.low_rank)


def repeat(video: str, path: str, times: str) -> None:
    """The clip's packets, over and over."""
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
