"""What a camera does to a scene: it moves, blurs, sharpens, adds noise, and compresses."""

import math
from fractions import Fraction

import av
import cv2
import numpy as np

from scripts.drawing.textures import f32, field, log_uniform


class Mount:
    """Where a fixed camera looks, in a scene that is a little larger than its view."""

    MARGIN = 8  # pixels

    def __init__(self, rng, shape):
        self.shape = shape
        self.scene_shape = (shape[0] + 2 * self.MARGIN, shape[1] + 2 * self.MARGIN)
        self._shake = rng.choice([0, log_uniform(rng, 0.05, 0.5), log_uniform(rng, 0.5, 3)], p=[0.65, 0.27, 0.08])
        self._rates = rng.uniform(0.2, 2.5, 3)

    def view(self, planes, time):
        """Return what the camera sees of each of the scene's pictures."""
        across, down, turn = self._shake * np.sin(self._rates * time)
        matrix = cv2.getRotationMatrix2D((self.shape[1] / 2, self.shape[0] / 2), 0.15 * turn, 1)
        matrix[:, 2] += (self.MARGIN + across, self.MARGIN + down)
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return [cv2.warpAffine(plane, matrix, self.shape[::-1], None, flags, cv2.BORDER_REFLECT) for plane in planes]


class Sensor:
    def __init__(self, rng, shape, is_hazy, noisiest=7):
        self._rng = rng
        self.is_grey = rng.random() < 0.3
        self._is_ideal = rng.random() < 0.2  # as sharp as a picture that was shrunk
        self._blur = 0 if self._is_ideal else log_uniform(rng, 0.2, 1.2)
        self._sharpening = rng.uniform(0.3, 1.2) * (rng.random() < 0.3)
        self._smear = int(rng.choice([1, 1, 3, 5]))  # of the colour, as in analogue video
        self._noise = (log_uniform(rng, 0.15, 1.5) if is_hazy else log_uniform(rng, 0.3, noisiest)) * (
            rng.random() < 0.96
        )
        self._colour_noise = rng.uniform(0, 0.8)
        self._grain = rng.choice([0, 0.7])
        self._gain = rng.choice([1, rng.uniform(0.2, 0.6), rng.uniform(1.1, 1.7)], p=[0.72, 0.16, 0.12])
        self._hunting = rng.choice([0, log_uniform(rng, 0.01, 0.3)]) * rng.uniform(0.8, 1.2, 3)
        self._rate = log_uniform(rng, 0.01, 0.7)
        self._airlight = rng.uniform(90, 220)
        self._clearness = None
        if is_hazy:
            clearness = log_uniform(rng, 0.05, 0.5) * np.exp(0.4 * field(rng, shape, 120))
            self._clearness = np.minimum(clearness, 1).astype(f32)[..., None]

    def expose(self, picture, time):
        """Return an 8-bit picture."""
        gain = (self._gain * np.exp(self._hunting * math.sin(self._rate * time))).astype(f32)
        if self._clearness is not None:
            picture = self._airlight + (picture - self._airlight) * self._clearness
        picture = cv2.transform(picture, np.diag(gain))
        luma = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
        tints = picture - cv2.merge([luma] * 3)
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
        return cv2.convertScaleAbs(np.maximum(cv2.merge([luma] * 3) + tints, 0))


def compressed(rng, pictures, is_hazy):
    """Return the pictures as they come back from JPEG, H.264 or MPEG-4, or else as they are."""
    kind = rng.random()
    if kind < 0.2 or (is_hazy and rng.random() < 0.5):  # or little would be left to learn from
        return pictures
    if kind < 0.5:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(40, 98))]
        return [cv2.imdecode(cv2.imencode(".jpg", each, quality)[1], cv2.IMREAD_UNCHANGED) for each in pictures]
    if kind < 0.85:
        # With AVX-512, x264 gives another result on each run unless it is told not to.
        options = {"crf": str(rng.integers(15, 31)), "preset": "veryfast", "x264-params": "cpu-independent=1"}
        return _through("libx264", "h264", options, pictures)
    quantiser = str(rng.integers(2, 9))
    return _through("mpeg4", "mpeg4", {"qmin": quantiser, "qmax": quantiser}, pictures)


def _through(encoder_name, decoder_name, options, pictures):
    form = "gray" if pictures[0].ndim == 2 else "rgb24"
    encoder = av.CodecContext.create(encoder_name, "w")
    decoder = av.CodecContext.create(decoder_name, "r")
    encoder.height, encoder.width = pictures[0].shape[:2]
    encoder.pix_fmt = "yuv420p"
    encoder.time_base = Fraction(1, 25)
    encoder.options = options
    encoder.thread_count = decoder.thread_count = 1
    packets = []
    for number, picture in enumerate(pictures):
        frame = av.VideoFrame.from_ndarray(picture, format=form).reformat(format="yuv420p")
        frame.pts = number
        packets += encoder.encode(frame)
    packets += [*encoder.encode(None), None]
    return [frame.to_ndarray(format=form) for packet in packets for frame in decoder.decode(packet)]
