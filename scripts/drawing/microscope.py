"""Fields under a microscope: particles that drift in and out of focus, and cells that flash."""

import cv2
import numpy as np

from scripts.drawing.camera import Sensor
from scripts.drawing.scene import Film, Shot
from scripts.drawing.textures import colour, empty_scene, f32, fractal, log_uniform


def particles(rng, shape, times, counts=(15, 400), paces=(0.15, 1.5)):
    """Return the film of specks of one sign that jiggle over a plain field."""
    ground = colour(rng, 0.2)
    field = ground + log_uniform(rng, 0.005, 0.1) * (empty_scene(rng, shape) - ground)
    count = round(log_uniform(rng, *counts))
    sign = 1 if ground.mean() < 70 or rng.random() < 0.25 else -1
    blurs = 1 + rng.exponential(rng.uniform(0.05, 0.7), count)
    widths = log_uniform(rng, 0.7, 2.5) * blurs
    depths = log_uniform(rng, 10, 90) / blurs**2
    gaps = np.diff(times, prepend=0)[:, None, None]
    steps = np.sqrt(gaps) * rng.normal(0, 1, (len(times), count, 2)) + gaps * rng.normal(0, 0.5, 2)
    places = rng.uniform(0, shape[::-1], (count, 2)) + log_uniform(rng, *paces) * np.cumsum(steps, axis=0)
    sensor = Sensor(rng, shape, is_hazy=False, noisiest=2.5)
    shots = []
    for time, here in zip(times, places % shape[::-1], strict=True):
        light, objects = _spots(shape, here, widths, depths, least=3)
        shots.append(Shot(sensor.expose(field + sign * light[..., None], time), objects, np.zeros(shape, f32)))
    return Film.of(rng, shots, is_hazy=True)


def flashes(rng, shape, frames):
    """Return the film of cells that light up and fade, under the noise of few photons."""
    field = rng.uniform(30, 120) * np.exp(rng.uniform(0.05, 0.4) * fractal(rng, shape, log_uniform(rng, 4, 30)))
    count = round(log_uniform(rng, 5, 60))
    places = rng.uniform(0, shape[::-1], (count, 2))
    widths = log_uniform(rng, 1.2, 6) * rng.uniform(0.7, 1.3, count)
    noise = log_uniform(rng, 1, 45)
    heights = max(15, noise) * log_uniform(rng, 1.5, 6) * rng.uniform(0.5, 1.3, count)
    fading = rng.uniform(0.3, 0.9)
    rate = log_uniform(rng, 0.01, 0.06)
    levels = np.zeros(count)
    shots = []
    for _ in range(frames):
        levels = fading * levels + (rng.random(count) < rate)
        light, objects = _spots(shape, places, widths, heights * levels, least=1.5 * noise + 2)
        picture = field + light
        picture += noise * np.sqrt(picture / field.mean()) * rng.standard_normal(shape, f32)
        shots.append(Shot(cv2.convertScaleAbs(np.maximum(picture, 0)), objects, np.zeros(shape, f32)))
    return Film([shot.picture for shot in shots], [shot.objects for shot in shots], [shot.shadows for shot in shots])


def _spots(shape, places, widths, heights, least):
    """Return the sum of some Gaussian spots, and where one that is at least so high has half of its height."""
    light, objects = np.zeros((2, *shape), f32)
    for (x, y), width, height in zip(places, widths, heights, strict=True):
        rows = np.arange(max(0, int(y - 3 * width)), min(shape[0], int(y + 3 * width) + 2))
        columns = np.arange(max(0, int(x - 3 * width)), min(shape[1], int(x + 3 * width) + 2))
        if height < least / 10 or not (len(rows) and len(columns)):
            continue
        region = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        spot = np.exp(-((rows[:, None] - y) ** 2 + (columns - x) ** 2) / (2 * width**2))
        light[region] += height * spot
        if height > least:
            objects[region] = np.maximum(objects[region], spot > 0.5)
    return light, objects
