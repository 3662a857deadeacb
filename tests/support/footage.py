"""Small clips with a known truth, and decoders that share no code with the product."""

import json
import shutil
import subprocess
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np
import pytest
from scipy import ndimage

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffmpeg and ffprobe")


class Footage(NamedTuple):
    frames: np.ndarray
    background: np.ndarray
    mask: np.ndarray


def scenery(height=64, width=96, seed=0):
    rng = np.random.default_rng(seed)
    colour = ndimage.gaussian_filter(rng.normal(size=(height, width, 3)), (8, 8, 0))
    detail = ndimage.gaussian_filter(rng.normal(size=(height, width, 1)), (1.5, 1.5, 0))
    return 120 + 14 * colour / colour.std() + 12 * detail / detail.std()


def film(background, lefts, top=24, side=16, noise=1.5, colour=(230, 40, 40)):
    """A square at column lefts[j] of frame j, or absent where that is None."""
    frames, mask = background.copy(), np.zeros(background.shape[:3], bool)
    for number, left in enumerate(lefts):
        if left is not None:
            mask[number, top : top + side, left : left + side] = True
    frames[mask] = colour
    frames += np.random.default_rng(1).normal(0, noise, frames.shape)
    return Footage(np.rint(frames).clip(0, 255).astype(np.uint8), background, mask)


def crossing(count=30, height=64, width=96, **options):
    background = np.repeat(scenery(height, width)[None], count, axis=0)
    return film(background, np.linspace(0, width - 16, count).astype(int), **options)


def write_video(path, frames, codec="libx264", pix_fmt="yuv420p", times=None, options=None, form=None, **attributes):
    """`times` are in milliseconds; without them the rate is 25."""
    with av.open(f"file:{path}", "w", format=form) as container:
        options = dict(options or ({"crf": "12"} if codec == "libx264" else {}))
        # With AVX-512, x264 gives another result on each run unless it is told not to. Masks are judged on these files.
        if codec == "libx264" and str(path).endswith((".mp4", ".mkv")):
            options["x264-params"] = ":".join(filter(None, [options.get("x264-params"), "cpu-independent=1"]))
        stream = container.add_stream(codec, rate=25, options=options)
        context = stream.codec_context
        context.height, context.width, context.pix_fmt = *frames[0].shape[:2], pix_fmt
        context.time_base = tick = Fraction(1, 25 if times is None else 1000)
        if "mpeg" in codec:
            context.bit_rate = 4_000_000
        for name, value in attributes.items():
            setattr(context, name, value)
        for number, picture in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(picture, format="rgb24")
            frame.pts, frame.time_base = number if times is None else int(times[number]), tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def read_video(path):
    """The frames in RGB, and their times."""
    with av.open(f"file:{path}") as container:
        frames = list(container.decode(video=0))
    return np.array([frame.to_ndarray(format="rgb24") for frame in frames]), np.array([frame.time for frame in frames])


def ffmpeg(*arguments):
    return subprocess.run(["ffmpeg", "-v", "error", "-y", *map(str, arguments)], check=True, capture_output=True).stdout


def played(path):
    """The frames as ffmpeg shows them: turned upright, in RGB by the file's colour tags."""
    facts = probe(path)
    flags = "accurate_rnd+full_chroma_int+bilinear"
    data = ffmpeg("-i", path, "-vsync", "0", "-sws_flags", flags, "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
    return np.frombuffer(data, np.uint8).reshape(-1, facts["height"], facts["width"], 3)


def probe(path):
    """ffprobe's view of the video stream, with the size as displayed."""
    entries = "stream:frame=best_effort_timestamp_time,pkt_duration_time,duration_time,interlaced_frame,top_field_first"
    command = [
        "ffprobe",
        "-v",
        "quiet",
        "-select_streams",
        "V:0",
        "-show_entries",
        entries,
        "-of",
        "json",
        path,
    ]
    found = json.loads(subprocess.run(command, check=True, capture_output=True).stdout.decode(errors="replace"))
    facts, frames = found["streams"][0], found["frames"]
    if any(side.get("rotation", 0) % 180 for side in facts.get("side_data_list", [])):
        facts["width"], facts["height"] = facts["height"], facts["width"]
    times = [float(frame["best_effort_timestamp_time"]) for frame in frames if "best_effort_timestamp_time" in frame]
    step = float(frames[-1].get("duration_time") or frames[-1].get("pkt_duration_time") or 0)
    duration = (times[-1] - times[0] if times else -step) + step * (1 + len(frames) - len(times))
    facts["fields"] = {(frame["interlaced_frame"], frame["top_field_first"]) for frame in frames}
    return facts | {"frames": len(frames), "times": np.array(times), "duration": duration}


def rms(a, b):
    return float(np.sqrt(np.mean(np.square(np.asarray(a, np.float32) - b))))


def f_measure(found, truth):
    return 2 * np.sum((found > 0) & truth) / (np.sum(found > 0) + np.sum(truth))
