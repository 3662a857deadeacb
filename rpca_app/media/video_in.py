"""Frames from a video file: upright, in the codec's own planes, each with its real time."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.video.reformatter import ColorRange

from rpca_app.errors import InputError
from rpca_app.media.container import fraction, open_video, packets, survey
from rpca_app.media.convert import ACCURATE, Filter, colour_range, plane_views, with_yuv_levels, yuv_format
from rpca_app.media.layout import UNSPECIFIED, Frame, Layout, Look
from rpca_app.media.source import Source
from rpca_app.threads import thread_count


class Turn(NamedTuple):
    """What a display matrix asks for: a transposition, then flips."""

    transpose: bool = False
    across: int = 1
    down: int = 1

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Turn":
        side = frame.side_data.get("DISPLAYMATRIX")
        if side is None:
            return cls()
        a, b, _, c, d = np.frombuffer(bytes(side), np.int32)[:5].tolist()
        transpose = abs(b) > abs(a)
        across, down = (c, b) if transpose else (a, d)
        return cls(transpose, -1 if across < 0 else 1, -1 if down < 0 else 1)

    def apply(self, plane: np.ndarray) -> np.ndarray:
        return (plane.T if self.transpose else plane)[:: self.down, :: self.across]


@dataclass
class Damage:
    failed: int = 0  # packets that did not decode
    patched: int = 0  # frames that the decoder had to conceal errors in
    resized: int = 0


class VideoSource(Source):
    natural_format = "mp4"
    has_clock = True

    def __init__(self, path: Path) -> None:
        self.name, self.files, self.warnings = str(path), [path], []
        self._path, self._survey = path, survey(path)
        with open_video(path) as (container, stream):
            first = next(self._decode(container, stream, Damage()), None)
            if first is None:
                raise InputError(f"{path}: no frame of its video can be decoded")
            self._turn, self._coded = Turn.of(first), (first.width, first.height)
            self.layout = _layout(first, stream, self._turn)
            self._tick = fraction(stream.time_base) or Fraction(1, 90000)
            declared = fraction(stream.guessed_rate) or fraction(stream.average_rate) or Fraction(25)
        self._stamps: Any = np.sort(np.frombuffer(self._survey.stamps, np.int64))
        steps = np.diff(np.unique(self._stamps))
        self._has_stamps = len(self._stamps) == self._survey.count and len(steps) > 0
        usual = int(np.median(steps)) * self._tick if self._has_stamps else 1 / declared
        self.rate = declared if abs(usual * declared - 1) < 0.1 else 1 / usual
        self.time_base = self._tick if self._has_stamps else 1 / self.rate

    def times(self) -> Iterator[Fraction]:
        if self._has_stamps:
            return ((int(stamp) - int(self._stamps[0])) * self._tick for stamp in self._stamps)
        return (number / self.rate for number in range(self._survey.count))

    def frames(self, first: int = 0) -> Generator[Frame]:
        damage, count, end = Damage(), 0, Fraction(0)
        digits = max(6, len(str(self._survey.count)))
        try:
            with open_video(self._path) as (container, stream):
                # Frame threads drop good frames that are in flight when the last packet fails.
                stream.codec_context.thread_type = "SLICE" if self._survey.faults else "AUTO"
                # Handing a small frame to another thread costs more than decoding it.
                threaded = self.layout.size > 1 << 18 and thread_count() > 1
                stream.codec_context.thread_count = min(thread_count() + 1, 8) if threaded else 1
                for count, (frame, time, end) in enumerate(self._timed(self._decode(container, stream, damage)), 1):
                    # A few frames early, in case packets that did not decode moved the numbering.
                    if count > first - 64 - damage.failed:
                        samples = self._samples(frame, damage)
                        yield Frame(samples, count - 1, time, end - time, f"{count - 1:0{digits}d}")
        except GeneratorExit:
            self.warnings = self._describe(damage, count, None)
            raise
        self.warnings = self._describe(damage, count, end)

    @staticmethod
    def _decode(container: Any, stream: av.VideoStream, damage: Damage) -> Iterator[av.VideoFrame]:
        readable = (packet for packet in packets(container, stream) if packet is not None)
        for packet in chain(readable, [None]):
            try:
                frames = stream.codec_context.decode(packet)
            except av.FFmpegError:
                damage.failed += 1
                continue
            for frame in frames:
                damage.patched += frame.is_corrupt
                yield frame

    def _timed(self, frames: Iterator[av.VideoFrame]) -> Iterator[tuple[av.VideoFrame, Fraction, Fraction]]:
        """Each frame with its start and end. Times that are missing, repeated or out of line are mended."""
        step = 1 / self.rate
        time, offset, held = Fraction(0), None, None
        for frame, following in pairwise(chain(frames, [None])):
            assert frame is not None
            stamp, next_stamp = self._stamp(frame), self._stamp(following)
            if held is None:
                offset = stamp
            else:
                now = time + step
                if stamp is not None:
                    offset = stamp - now if offset is None else offset
                    strays = next_stamp is not None and time < next_stamp - offset < stamp - offset
                    if stamp - offset > time and not strays:
                        now = stamp - offset
                    elif next_stamp is not None and next_stamp - offset > time:
                        now = min(now, (time + next_stamp - offset) / 2)
                    else:  # the clock started again
                        offset = stamp - now
                yield held, time, now
                time = now
            held = frame
        if held is not None:
            end = time + (held.duration * self._tick if held.duration and self._has_stamps else step)
            # AVI's empty frames at the start are swallowed with the decoder's delay; show the last one longer.
            promised = self._survey.promised or end
            yield held, time, promised if 0 < promised - end <= 3 * step else end

    def _stamp(self, frame: av.VideoFrame | None) -> Fraction | None:
        stamp = None if frame is None else frame.best_effort_timestamp
        return None if stamp is None else stamp * self._tick

    def _samples(self, frame: av.VideoFrame, damage: Damage) -> np.ndarray:
        layout, (width, height) = self.layout, self._coded
        resized = (frame.width, frame.height) != self._coded
        damage.resized += resized
        if layout.colour == "yuv":
            wanted, levels = yuv_format(layout), colour_range(layout)
        else:
            names = ("gray", "gray16le") if layout.colour == "gray" else ("gbrp", "gbrp16le")
            wanted, levels = names[layout.stored == "uint16"], ColorRange.JPEG
        given = _range_of(frame)
        if resized or frame.format.name.replace("yuvj", "yuv") != wanted or given != levels:
            frame = frame.reformat(
                width,
                height,
                wanted,
                src_color_range=given,
                dst_color_range=levels,
                interpolation=ACCURATE,
                threads=1,
            )
        planes = plane_views(frame, layout.dtype)
        if layout.colour == "rgb":
            planes = [planes[2], planes[0], planes[1]]
        return layout.pack(map(self._turn.apply, planes))

    def _describe(self, damage: Damage, count: int, end: Fraction | None) -> list[str]:
        """`end` is None if reading stopped early, when nothing is known of the rest."""
        losses = []
        promised, faults = self._survey.promised, self._survey.faults + damage.failed + damage.patched
        undecoded = self._survey.count - count if end is not None and faults else damage.failed
        if undecoded > 0:
            losses.append(f"{undecoded} of {self._survey.count} frames could not be decoded")
        if damage.patched:
            losses.append(f"{damage.patched} frames have errors in the picture")
        if end is not None and promised is not None and promised - end > 3 / self.rate:
            losses.append(
                f"it ends at {float(end):.2f} s of the {float(promised):.2f} s that its header promises, "
                f"about {math.floor((promised - end) * self.rate + Fraction(1, 2))} frames short"
            )
        if end is not None and faults and (skipped := round(end * self.rate) - count - max(undecoded, 0)) > 0:
            losses.append(f"about {skipped} frames are missing in between")
        if self._survey.faults and end is not None and not losses:
            losses.append(f"{self._survey.faults} of its packets are cut short or corrupt")
        warnings = [f"the recording is damaged or truncated: {'; '.join(losses)}"] if losses else []
        if damage.resized:
            size = f"{self.layout.width}x{self.layout.height}"
            warnings.append(f"the frame size changes in mid-stream: {damage.resized} frames were scaled to {size}")
        return warnings


def _range_of(frame: av.VideoFrame) -> ColorRange:
    if frame.color_range != ColorRange.UNSPECIFIED and not frame.format.is_rgb:
        return ColorRange(frame.color_range)
    limited = len(frame.format.components) >= 3 and not frame.format.is_rgb and "yuvj" not in frame.format.name
    return ColorRange.MPEG if limited else ColorRange.JPEG


def _layout(frame: av.VideoFrame, stream: av.VideoStream, turn: Turn) -> Layout:
    aspect = fraction(stream.sample_aspect_ratio) or Fraction(1)
    width, height, form = frame.width, frame.height, frame.format
    look = Look(aspect, frame.colorspace or UNSPECIFIED, frame.color_primaries, frame.color_trc)
    if frame.interlaced_frame and turn == Turn():
        # Players go by the frame's own flag, which the stream's header often contradicts.
        top_first = Filter(frame, "select", "eq(interlace_type,TOPFIRST)")(frame)
        look = replace(look, first_field="top" if top_first else "bottom")
    if turn.transpose:
        width, height, look = height, width, replace(look, aspect=1 / aspect)
    bits = max(component.bits for component in form.components)
    stored = "uint8" if bits <= 8 else "uint16"
    plain = Layout("rgb", width, height, stored, 0, np.iinfo(stored).max, look=look)
    if form.is_rgb or form.has_palette or form.is_bayer:
        return plain
    if len(form.components) < 3:
        return replace(plain, colour="gray")
    subsampled = (form.chroma_width(4), form.chroma_height(4)) == (2, 2) and width % 2 == height % 2 == 0
    depth = next((depth for depth in (8, 10, 12) if bits <= depth), 16)
    return replace(with_yuv_levels(plain, depth, _range_of(frame) == ColorRange.JPEG), subsampled=subsampled)
