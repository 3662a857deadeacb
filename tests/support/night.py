"""A drawn night of three cameras, with the visits that it holds."""

import csv
import os
from datetime import datetime, timedelta
from fractions import Fraction

import av
import cv2
import numpy as np
from drawn import courtyard, walking

MIDNIGHT = datetime(2026, 3, 2)
RATE, SOUND_RATE = 10, 16000
# Camera, seconds from midnight, length, and the files that it lies in.
VISITS = [
    ("garden", -52, 3, 1),
    ("door", -22, 3, 1),
    ("door", -4, 18, 3),
    ("drive", 38, 4, 2),
    ("garden", 3605, 3, 1),
]


def pitch_at(second):
    """The sound tells the time: each second has a pitch of its own."""
    return 400 + 100 * (np.floor(second) % 10)


def record(path, draw, start, seconds, codec="libx264", sound=None, gop=20, form=None, tags=None, crf=20):
    """`draw` is given the seconds from midnight. The file was last written when its recording ended."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rng, (height, width) = np.random.default_rng(abs(start)), draw(start).shape[:2]
    with av.open(f"file:{path}", "w", format=form) as container:
        container.metadata.update(tags or {})
        options = {"crf": str(crf), "preset": "veryfast", "g": str(gop), "x265-params": "log-level=none:pools=none"}
        pictures = container.add_stream(codec, RATE, options, width=width, height=height)
        voice = sound and container.add_stream(sound, SOUND_RATE, layout="mono", bit_rate=32000)
        for number in range(seconds * RATE):
            picture = cv2.convertScaleAbs(
                draw(start + number / RATE) + 3 * rng.standard_normal((height, width, 1), "f4")
            )
            frame = av.VideoFrame.from_ndarray(picture, format="rgb24")
            frame.pts, frame.time_base = number, Fraction(1, RATE)
            container.mux(pictures.encode(frame))
            if voice:
                container.mux(voice.encode(_tone(start, number)))
        for stream in filter(None, (pictures, voice)):
            container.mux(stream.encode(None))
    ended = (MIDNIGHT + timedelta(seconds=start + seconds)).timestamp()
    os.utime(path, (ended, ended))
    return path


def _tone(start, number):
    samples = np.arange(SOUND_RATE // RATE) + number * SOUND_RATE // RATE
    wave = 0.3 * np.sin(2 * np.pi * pitch_at(start + number / RATE) * samples / SOUND_RATE)
    frame = av.AudioFrame.from_ndarray(wave[None].astype(np.float32), format="fltp", layout="mono")
    frame.rate, frame.pts, frame.time_base = SOUND_RATE, int(samples[0]), Fraction(1, SOUND_RATE)
    return frame


def pitch_heard(path, second):
    with av.open(f"file:{path}") as container:
        frames = list(container.decode(audio=0))
    wave, rate = np.concatenate([frame.to_ndarray()[0] for frame in frames]), frames[0].rate
    piece = wave[round((second - frames[0].time) * rate) :][: rate // 10]
    return 10 * int(np.abs(np.fft.rfft(piece)).argmax())


def named(start, form="%Y%m%d_%H%M%S"):
    return (MIDNIGHT + timedelta(seconds=start)).strftime(form)


def watching(camera, seed, visits=VISITS):
    scene = courtyard(seed=seed)

    def draw(time):
        picture = scene
        for start, length in (visit[1:3] for visit in visits if visit[0] == camera):
            picture = walking(picture, time, [start, start + length], [8, 232])
        return picture

    return draw


def write_night(folder):
    """The door's times are in its names, the drive's in its files' dates, and the garden's in metadata."""
    for start, seconds in ((-30, 30), (0, 10), (10, 20)):
        record(folder / "door" / f"door_{named(start)}.mp4", watching("door", 0), start, seconds, sound="aac")
    for number, start in enumerate((0, 20, 40)):
        record(folder / "drive" / f"{number}.ts", watching("drive", 1), start, 20, "libx265", sound="mp2")
    for name, start in (("b.mkv", -60), ("a.mkv", 3600)):
        made = {"creation_time": (MIDNIGHT + timedelta(seconds=start)).astimezone().isoformat()}
        os.utime(record(folder / "garden" / name, watching("garden", 2), start, 15, tags=made), (1e9, 1e9))
    broken = folder / "garden" / "broken.mp4"
    broken.write_bytes(next((folder / "door").iterdir()).read_bytes()[:5000])
    os.utime(broken, (1e9, 1e9))
    return folder


def listed(folder):
    return list(csv.DictReader((folder / "events.csv").read_text("utf-8-sig").splitlines()))


def assert_visits(folder, visits):
    rows = listed(folder)
    assert [(row["camera"], row["files"].count(";") + 1) for row in rows] == [(visit[0], visit[3]) for visit in visits]
    times = [((datetime.fromisoformat(row["time"]) - MIDNIGHT).total_seconds(), float(row["duration"])) for row in rows]
    np.testing.assert_allclose(times, [visit[1:3] for visit in visits], atol=0.45)
