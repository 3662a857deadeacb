"""What a camera does to a scene: it moves, blurs, sharpens, adds noise, and compresses."""

import math
from fractions import Fraction

import av
import cv2
import numpy as np

from drawing.textures import f32, field, log_uniform


class Mount:
    """Where the camera looks in a scene that is larger than its view."""

    def __init__(self, rng, shape, frames, is_moving):
        self.shape = shape
        self.velocity = log_uniform(rng, 0.4, 6) * rng.normal(0, (1, 0.2)).clip(-1.3, 1.3) if is_moving else np.zeros(2)
        margin = 8 + np.ceil(np.abs(self.velocity) * frames / 2).astype(int)
        self.scene_shape = (shape[0] + 2 * int(margin[1]), shape[1] + 2 * int(margin[0]))
        self._start = margin - self.velocity * frames / 2
        self._shake = rng.choice([0, log_uniform(rng, 0.05, 0.5), log_uniform(rng, 0.5, 3)], p=[0.65, 0.27, 0.08])
        self._rates = rng.uniform(0.2, 2.5, 3)
        self._zoom = rng.normal(0, 0.002) * is_moving
        self._middle = frames / 2
        self._nearness = log_uniform(rng, 0.005, 0.1) * field(rng, self.scene_shape, 50) if is_moving else None

    def corner(self, time):
        return self._start + self.velocity * time

    def view(self, planes, time):
        """Return what the camera sees of each of the scene's pictures."""
        across, down, turn = self._shake * np.sin(self._rates * time)
        scale = math.exp(self._zoom * (time - self._middle))
        matrix = cv2.getRotationMatrix2D((self.shape[1] / 2, self.shape[0] / 2), 0.15 * turn, scale)
        matrix[:, 2] += self.corner(time) + np.array([across, down])

        def warped(plane):
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            return cv2.warpAffine(plane, matrix, self.shape[::-1], None, flags, cv2.BORDER_REFLECT)

        if self._nearness is None:
            return [warped(plane) for plane in planes]
        parallax = warped(self._nearness)[..., None] * (self.velocity * (time - self._middle)).astype(f32)
        places = np.dstack(np.indices(self.shape, f32)[::-1]) + parallax
        return [cv2.remap(warped(plane), places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT) for plane in planes]


class Sensor:
    def __init__(self, rng, shape, is_hazy):
        self._rng = rng
        self.is_grey = rng.random() < 0.3
        self._is_ideal = rng.random() < 0.1
        self._blur = 0 if self._is_ideal else log_uniform(rng, 0.3, 1.2)
        self._sharpening = rng.uniform(0.3, 1.2) * (rng.random() < 0.3)
        self._smear = int(rng.choice([1, 1, 3, 5]))  # of the colour, as in analogue video
        self._noise = (log_uniform(rng, 0.15, 1.5) if is_hazy else log_uniform(rng, 0.3, 7)) * (rng.random() < 0.96)
        self._colour_noise, self._grain = rng.uniform(0, 0.8), rng.choice([0, 0.7])
        self._gain = rng.choice([1, rng.uniform(0.2, 0.6), rng.uniform(1.1, 1.7)], p=[0.72, 0.16, 0.12])
        self._hunting = rng.choice([0, log_uniform(rng, 0.01, 0.3)]) * rng.uniform(0.8, 1.2, 3)
        self._rate, self._airlight = log_uniform(rng, 0.01, 0.7), rng.uniform(90, 220)
        clearness = log_uniform(rng, 0.05, 0.5) * np.exp(0.4 * field(rng, shape, 120)) if is_hazy else np.ones(shape)
        self._clearness = np.minimum(clearness, 1).astype(f32)[..., None]

    def expose(self, picture, time):
        """Return an 8-bit picture."""
        gain = (self._gain * np.exp(self._hunting * math.sin(self._rate * time))).astype(f32)
        picture = (self._airlight + (picture - self._airlight) * self._clearness) * gain
        luma = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
        tints = picture - luma[..., None]
        if not self._is_ideal:
            luma = cv2.GaussianBlur(np.minimum(luma, 270), (0, 0), self._blur)
            luma += self._sharpening * (luma - cv2.GaussianBlur(luma, (0, 0), 1.3))
            tints = cv2.GaussianBlur(cv2.blur(tints, (self._smear, 1)), (0, 0), self._blur)
        grain = self._rng.standard_normal(luma.shape, f32)
        luma += self._noise * (2 * cv2.GaussianBlur(grain, (0, 0), self._grain) if self._grain else grain)
        if self.is_grey:
            return cv2.convertScaleAbs(np.maximum(luma, 0))
        blotches = self._rng.standard_normal((luma.shape[0] // 3, luma.shape[1] // 3, 3), f32)
        tints += self._noise * self._colour_noise * cv2.resize(blotches, luma.shape[::-1])
        return cv2.convertScaleAbs(np.maximum(luma[..., None] + tints, 0))


def compressed(rng, pictures, is_hazy):
    """Return the pictures as they come back from JPEG, H.264 or MPEG-4, or else as they are."""
    kind = rng.random()
    if kind < 0.2 or (is_hazy and rng.random() < 0.5):  # or little would be left to learn from
        return pictures
    if kind < 0.5:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(40, 98))]
        return [cv2.imdecode(cv2.imencode(".jpg", each, quality)[1], cv2.IMREAD_UNCHANGED) for each in pictures]
    if kind < 0.85:
        return _through("libx264", "h264", {"crf": str(rng.integers(15, 31)), "preset": "veryfast"}, pictures)
    quantiser = str(rng.integers(2, 9))
    return _through("mpeg4", "mpeg4", {"qmin": quantiser, "qmax": quantiser}, pictures)


def _through(encoder_name, decoder_name, options, pictures):
    form = "gray" if pictures[0].ndim == 2 else "rgb24"
    encoder, decoder = av.CodecContext.create(encoder_name, "w"), av.CodecContext.create(decoder_name, "r")
    encoder.height, encoder.width = pictures[0].shape[:2]
    encoder.pix_fmt, encoder.time_base, encoder.options = "yuv420p", Fraction(1, 25), options
    encoder.thread_count = decoder.thread_count = 1
    packets = []
    for number, picture in enumerate(pictures):
        frame = av.VideoFrame.from_ndarray(picture, format=form).reformat(format="yuv420p")
        frame.pts = number
        packets += encoder.encode(frame)
    packets += [*encoder.encode(None), None]
    return [frame.to_ndarray(format=form) for packet in packets for frame in decoder.decode(packet)]
