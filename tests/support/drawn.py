"""Drawn recordings of what a camera sees on an ordinary night, each with the times at which something moves."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from footage import film, scenery, write_video

HEIGHT, WIDTH = 180, 240


class Recording(NamedTuple):
    draw: Callable  # from a time to a picture
    seconds: float
    events: list
    changes: tuple = ()  # of (time, kind)
    rate: int = 10

    def write(self, path):
        rng, times = np.random.default_rng(0), np.arange(round(self.seconds * self.rate)) / self.rate
        pictures = map(self.draw, times)
        frames = [cv2.convertScaleAbs(p + 2 * rng.standard_normal((*p.shape[:2], 1), "f4")) for p in pictures]
        return write_video(path, frames, times=np.rint(1000 * times), options={"crf": "22", "preset": "veryfast"})


def courtyard(height=HEIGHT, width=WIDTH, seed=0):
    """Textured ground with some walls and doors."""
    rng, scene = np.random.default_rng(seed), scenery(height, width, seed).astype(np.float32)
    for _ in range(25):
        top, left = rng.integers(height), rng.integers(width)
        scene[top : top + height // 6, left : left + width // 8] += rng.uniform(-25, 25) + rng.normal(0, 8, 3)
    return scene.clip(20, 230)


def figure(scene, x, y=110, size=1.0, coat=(40, 60, 170)):
    """A copy of the scene with someone whose middle is at (x, y): 40 pixels tall at size 1."""
    picture = scene.copy()
    for down, half_width, half_height, colour in (
        (12, 5, 9, (35, 35, 40)),
        (-3, 7, 11, coat),
        (-16, 4, 4, (220, 180, 150)),
    ):
        axes = (round(half_width * size), round(half_height * size))
        cv2.ellipse(picture, (round(x), round(y + down * size)), axes, 0, 0, 360, colour, -1)
    return picture


def walking(scene, time, times, places, **how):
    """The figure is at x = places[i] at times[i], and absent before and after."""
    return figure(scene, np.interp(time, times, places), **how) if times[0] <= time < times[-1] else scene.copy()


def passer_by(scene, time, start=6):
    return walking(scene, time, [start, start + 3], [8, scene.shape[1] - 8])


def van(scene, x):
    picture = scene.copy()
    cv2.rectangle(picture, (round(x), 90), (round(x) + 60, 125), (200, 190, 40), -1)
    cv2.rectangle(picture, (round(x) + 5, 95), (round(x) + 20, 108), (30, 30, 40), -1)
    return picture


YARD = courtyard()
NIGHT = 0.45 * YARD


def snow(speed):
    flakes = np.random.default_rng(3).uniform((0, 0, 0.6, -0.3), (WIDTH, HEIGHT, 1.4, 0.3), (40, 4))

    def draw(time):
        picture = passer_by(NIGHT, time)
        for x, y, nearness, drift in flakes:
            fall = speed * nearness * time
            place = (round(x + drift * fall + 3 * np.sin(2 * time + y)) % WIDTH, round(y + fall) % HEIGHT)
            cv2.circle(picture, place, round(1.4 * nearness), (220, 220, 220), -1)
        return picture

    return Recording(draw, 12, [(6, 9)], rate=15)


def rain():
    def draw(time):
        picture, rng = passer_by(NIGHT, time), np.random.default_rng(round(time * 100))
        for x, y, length in rng.integers((0, 0, 8), (WIDTH, HEIGHT, 22), (20, 3)).tolist():
            cv2.line(picture, (x, y), (x + length // 5, y + length), (150, 150, 150))
        return picture

    return Recording(draw, 12, [(6, 9)])


def moth(radius):
    steps = cv2.GaussianBlur(np.random.default_rng(radius).normal(0, 22, (200, 2)), (1, 5), 1)
    flight = np.abs((np.cumsum(steps, axis=0) + 60) % 300 - 150) + 15

    def draw(time):
        picture = passer_by(NIGHT, time)
        if 1 <= time < 4 or 11 <= time < 11.6:
            cv2.circle(picture, np.rint(flight[round(time * 15)]).astype(int), radius, (240, 240, 240), -1)
        return picture

    return Recording(draw, 13, [(6, 9)], rate=15)


def clock_and_beacon():
    def draw(time):
        picture = passer_by(YARD, time).astype(np.uint8)
        cv2.putText(picture, f"23:59:{time + 45:04.1f}", (6, 16), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (255, 255, 255))
        return cv2.circle(picture, (200, 40), 7, (255, 140, 20), -1) if time % 1.5 < 0.6 else picture

    return Recording(draw, 14, [(6, 9)])


def torch(edge):
    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)

    def draw(time):
        beam = 1 / (1 + np.exp(np.clip((np.hypot(x - 150 * (time - 1), 1.5 * (y - 100)) - 40) / edge, -30, 30)))
        return passer_by(NIGHT, time) * (1 + 1.2 * beam[..., None])

    return Recording(draw, 11, [(6, 9)])


def parks_and_is_passed():
    def draw(time):
        return passer_by(van(YARD, np.interp(time, [12, 14], [WIDTH, 100])), time, start=22)

    return Recording(draw, 30, [(12, 14), (22, 25)])


def waits(seconds, events):
    times = [2, 4, 4 + seconds, 6 + seconds]
    return Recording(lambda time: walking(YARD, time, times, [8, 120, 120, 232]), 9 + seconds, events, rate=5)


def approaches():
    return Recording(
        lambda time: figure(YARD, 120, 90, 0.6 * 1.35 ** (time - 3)) if 3 <= time < 8 else YARD, 12, [(3, 8)]
    )


def two_cross():
    def draw(time):
        return walking(passer_by(YARD, time, 2), time, [2, 5], [232, 8], y=116, coat=(190, 50, 40))

    return Recording(draw, 7, [(2, 5)])


def behind_a_pillar():
    def draw(time):
        picture = passer_by(YARD, time, 2)
        picture[:, 100:140] = YARD[:, 100:140]
        return picture

    return Recording(draw, 7, [(2, 5)])


def switching(at, other, kind):
    return Recording(lambda time: passer_by(YARD if time < at else other, time), 12, [(6, 9)], ((at, kind),))


GREY = np.dstack([YARD @ np.float32([0.9, 0.5, -0.5])] * 3)
RECORDINGS = {
    "slow snow": snow(15),
    "driving snow": snow(80),
    "rain": rain(),
    "gnat": moth(2),
    "moth": moth(4),
    "clock and beacon": clock_and_beacon(),
    "headlights": torch(12),
    "torch": torch(2),
    "parks and is passed": parks_and_is_passed(),
    "waits": waits(20, [(2, 26)]),
    "waits long": waits(35, [(2, 4), (39, 41)]),
    "approaches": approaches(),
    "two cross": two_cross(),
    "behind a pillar": behind_a_pillar(),
    "dashes": Recording(lambda time: walking(YARD, time, [3, 3.6], [8, 232]), 6, [(3, 3.6)]),
    "a frame a second": Recording(lambda time: passer_by(YARD, time, 20), 40, [(20, 23)], rate=1),
    "early cut": switching(0.6, courtyard(seed=7), "cut"),
    "late cut": switching(11.5, courtyard(seed=7), "cut"),
    "knock": switching(4, np.roll(YARD, 2, axis=1), "knock"),
    "infrared": switching(10, GREY, "infrared"),
    "blank start": Recording(lambda time: passer_by(YARD, time) * (time >= 3), 11, [(6, 9)], ((3, "blank"),)),
}


def walker_with_a_shadow(darkening):
    """Return the footage of a square that casts a hard shadow from its foot, and where that shadow is."""
    scene, lefts = np.repeat(YARD[None], 40, axis=0), range(0, 160, 4)
    shadow = np.zeros(scene.shape[:3], np.uint8)
    for frame, left in zip(shadow, lefts, strict=True):
        cv2.fillPoly(frame, [np.array([(0, 0), (23, 0), (68, 18), (45, 18)])], 1, offset=(left, 104))
    scene[shadow > 0] *= darkening
    return film(scene, lefts, top=80, side=24), shadow > 0
