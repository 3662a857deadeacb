"""When each frame of a video is shown, judged from its packets."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, pairwise
from typing import NamedTuple, TypeVar

import av
import numpy as np
from av.container import InputContainer

from rpca_app.media.video.container import fraction, is_raw_stream
from rpca_app.media.video.packet_index import NO_STAMP, PacketIndex

Time = TypeVar("Time", float, Fraction)
# In these a packet is always one frame, unless it is interlaced. VP8 and MPEG-4 have packets that show nothing.
SEEKABLE_CODECS = (
    *("h264", "hevc", "vp9", "av1", "mpeg2video", "mpeg1video"),
    *("ffv1", "mjpeg", "png", "prores", "dnxhd", "rawvideo", "huffyuv", "ffvhuff", "utvideo"),
)
MOST_REORDERED = 16  # frames
# Seconds by which sound may start before the picture. Less is an encoder's delay, and more is another clock.
LEAST_SOUND_LEAD = Fraction(1, 4)
MOST_SOUND_LEAD = 60


class KeyFrame(NamedTuple):
    number: int
    stamp: int
    seek_to: int  # early enough for the demuxers that go by the time of decoding


class Timestamps:
    """The frames' times, in seconds from the start of the recording, as a player counts them."""

    def __init__(
        self,
        found: PacketIndex,
        container: InputContainer,
        stream: av.VideoStream,
        first: av.VideoFrame,
        raw_rate: Fraction | None,
    ) -> None:
        self.tick = fraction(stream.time_base) or Fraction(1, 90000)
        self.has_own_times = not is_raw_stream(container)
        forced_rate = None if self.has_own_times else raw_rate
        self.uses_stamps = forced_rate is None
        all_timed = bool(np.all(found.shown_at != NO_STAMP))
        runs = _runs(found)

        self.undecodable = 0  # frames before the first that decodes
        self.sound_lead = self.start = Fraction(0)
        # Where AVI gives no time of showing, the first frame's stamp is late by the decoder's delay.
        if self.has_own_times and first.pts is not None and (all_timed or container.format.name != "avi"):
            place = int(np.searchsorted(runs[0], first.pts))
            if place < len(runs[0]):
                earliest = int(runs[0][0])
                self.undecodable = place
                self.sound_lead = _sound_lead(container, earliest * self.tick)
                self.start = self.sound_lead + max(0, first.pts - earliest) * self.tick

        self._stamps = np.concatenate(runs)[self.undecodable :]
        self.count = max(1, len(found.shown_at) - self.undecodable)
        steps = np.diff(self._stamps)
        rising = steps[steps > 0]
        self.is_stamped = self.uses_stamps and len(self._stamps) == self.count and len(rising) > 0
        declared = forced_rate or fraction(stream.guessed_rate) or fraction(stream.average_rate) or Fraction(25)
        usual = int(np.median(rising)) * self.tick if self.is_stamped else 1 / declared
        self.rate = declared if abs(usual * declared - 1) < 0.1 else 1 / usual

        is_regular = self.is_stamped and len(runs) == 1 and len(rising) == len(steps)
        if is_regular or not self.is_stamped:
            self._ticks = self._stamps - self._stamps[:1]
        else:
            step = float(1 / self.rate / self.tick)
            self._ticks = np.fromiter(mended(self._stamps.astype(float).tolist(), 0.0, step), float)
        self.longest_step = max(1 / self.rate, int(np.diff(self._ticks).max(initial=0)) * self.tick)

        is_whole = all_timed and not found.faults and first.pts is not None and first.pts in self._stamps[:1]
        packet_is_frame = stream.codec_context.codec.canonical_name in SEEKABLE_CODECS and not first.interlaced_frame
        self.can_seek = is_regular and is_whole and packet_is_frame and self.has_own_times
        self._key_stamps = np.sort(found.shown_at[found.is_key])
        # The container's time at which the recording's is 0.
        self.origin = (int(self._stamps[0]) * self.tick if len(self._stamps) else Fraction(0)) - self.start
        # Ticks by which a frame may have to be decoded before its turn.
        self.decoding_lead = int((np.sort(found.shown_at) - found.shown_at).max()) if self.can_seek else 0

    def stamp_of(self, number: int) -> int:
        return int(self._stamps[min(number, self.count - 1)])

    def time_of(self, number: int) -> Fraction:
        if self.is_stamped:
            return self.start + Fraction(self._ticks[number].item()) * self.tick
        return self.start + number / self.rate

    def key_frame_before(self, number: int) -> KeyFrame | None:
        """Return where decoding can begin so as to reach a frame; None if only at the start."""
        if not self.can_seek:
            return None
        keys = self._key_stamps[: np.searchsorted(self._key_stamps, self._stamps[number], side="right")]
        if len(keys) == 0 or keys[-1] <= self._stamps[0]:
            return None
        place = int(np.searchsorted(self._stamps, keys[-1]))
        return KeyFrame(place, int(keys[-1]), int(self._stamps[max(0, place - MOST_REORDERED - 1)]))


def _runs(found: PacketIndex) -> list[np.ndarray]:
    """Return the stamps in the order of showing, split wherever the clock goes back."""
    stamps = np.where(found.shown_at != NO_STAMP, found.shown_at, found.decoded_at)
    timed = np.flatnonzero(found.decoded_at != NO_STAMP)
    restarts = timed[1:][np.diff(found.decoded_at[timed]) < 0]
    return [np.sort(run[run != NO_STAMP]) for run in np.split(stamps, restarts)]


def _sound_lead(container: InputContainer, picture_start: Fraction) -> Fraction:
    leads = [
        picture_start - sound.start_time * tick
        for sound in container.streams.audio
        if sound.start_time is not None and (tick := fraction(sound.time_base))
    ]
    return max((lead for lead in leads if LEAST_SOUND_LEAD < lead < MOST_SOUND_LEAD), default=Fraction(0))


def mended(stamps: Iterable[Time | None], start: Time, step: Time) -> Iterator[Time]:
    """Yield a rising time for each stamp, though stamps be missing, repeated or out of line."""
    time: Time | None = None
    offset: Time | None = None
    for stamp, following in pairwise(chain(stamps, [None])):
        now = start if time is None else time + step
        if stamp is not None and offset is None:
            offset = stamp - now
        elif stamp is not None and offset is not None and time is not None:
            own = stamp - offset
            next_time = None if following is None else following - offset
            strays = next_time is not None and time < next_time < own
            if own > time and not strays:
                now = own
            elif next_time is not None and next_time > time:
                now = min(now, (time + next_time) / 2)
            else:  # the clock started again
                offset = stamp - now
        time = now
        yield now
