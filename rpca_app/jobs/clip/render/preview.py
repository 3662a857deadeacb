"""preview.png: input, background and foreground at the busiest moments, over a timeline of activity."""

from fractions import Fraction
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rpca_app.errors import plural
from rpca_app.jobs.report.timeline import Timeline
from rpca_app.media.frames.convert import to_display
from rpca_app.media.frames.layout import Layout, shrink_plane
from rpca_app.scene.camera.changes import ViewChange
from rpca_app.scene.foreground.separated import Separated
from rpca_app.scene.tracking.events import Event

MOMENTS = 3
TILE_WIDTH = 360
TALLEST_TILE = 360
MARGIN = 10
LINE_HEIGHT = 22
CHART_HEIGHT = 70
# Colours.
PAPER = "#16181d"
INK = "#e8e8e8"
FAINT = "#262a33"
ACTIVITY = "#58b4f0"
EVENT = "#f0a840"
CHANGE = "#ff8577"


class Moment(NamedTuple):
    area: int
    time: Fraction
    number: int
    picture: np.ndarray  # samples, at about twice the size of a tile
    scene: np.ndarray
    mask: np.ndarray


def clock(time: float | Fraction) -> str:
    minutes, tenths = divmod(round(time * 10), 600)
    text = f"{minutes % 60:02d}:{tenths / 10:04.1f}"
    return f"{minutes // 60}:{text}" if minutes >= 60 else text


class Preview:
    """A contact sheet of the busiest frame in each third of the clip, so that the moments differ."""

    def __init__(self, layout: Layout, expected_frames: int) -> None:
        self._layout = layout
        self._expected = expected_frames
        self._count = 0
        shape = float(layout.width * layout.look.aspect / layout.height)
        height = max(1, min(TALLEST_TILE, round(TILE_WIDTH / shape)))
        self._size = (max(1, min(TILE_WIDTH, round(height * shape))), height)
        factor = max(1, min(layout.width // self._size[0], layout.height // height) // 2)
        halves = [max(1, side // factor // 2) for side in (layout.width, layout.height)]  # chroma needs even sides
        self._small = layout if factor == 1 else layout.resized(2 * halves[0], 2 * halves[1])
        self._moments: list[Moment] = []
        self._third = 0
        self._best: Moment | None = None

    def add(self, part: Separated) -> None:
        third = min(MOMENTS - 1, self._count * MOMENTS // self._expected)
        self._count += 1
        if third != self._third:
            self._keep_best()
            self._third = third
        if self._best is None or part.area > self._best.area:
            picture, scene = (self._layout.shrink(each, self._small) for each in (part.frame.samples, part.background))
            mask = shrink_plane(part.mask(), self._small.shapes[0])
            self._best = Moment(part.area, part.frame.time, part.frame.number, picture, scene, mask)

    def _keep_best(self) -> None:
        if self._best is not None:
            self._moments.append(self._best)
        self._best = None

    def _tiles(self, moment: Moment) -> list[np.ndarray]:
        picture, scene = (to_display(samples, self._small) for samples in (moment.picture, moment.scene))
        tiles = [picture, scene, cv2.copyTo(picture, (moment.mask > 127).view(np.uint8))]
        return [cv2.resize(tile, self._size, interpolation=cv2.INTER_AREA) for tile in tiles]

    def sheet(self, timeline: Timeline, events: list[Event], changes: list[ViewChange]) -> np.ndarray:
        self._keep_best()
        # An empty moment is worth showing only if there is no other.
        moments = [moment for moment in self._moments if moment.area] or self._moments[:1]
        column = max(self._size[0], 200) + MARGIN
        row = self._size[1] + LINE_HEIGHT + MARGIN // 2
        chart_top = MARGIN // 2 + len(moments) * row + LINE_HEIGHT
        sheet = Image.new("RGB", (MARGIN + 3 * column, chart_top + CHART_HEIGHT + LINE_HEIGHT + MARGIN), PAPER)
        draw = ImageDraw.Draw(sheet)
        font = ImageFont.load_default(14)
        for down, moment in enumerate(moments):
            titles = (f"input, {clock(moment.time)}, frame {moment.number}", "background", "foreground")
            for across, (title, tile) in enumerate(zip(titles, self._tiles(moment), strict=True)):
                left = MARGIN + across * column
                top = MARGIN // 2 + down * row
                draw.text((left, top + 3), title, INK, font)
                sheet.paste(Image.fromarray(tile), (left, top + LINE_HEIGHT))

        left = MARGIN
        right = sheet.width - MARGIN
        bottom = chart_top + CHART_HEIGHT

        def x_of(time: Fraction) -> float:
            return left + (right - left) * min(1.0, float((time - timeline.start) / (timeline.end - timeline.start)))

        peak = max(timeline.peaks)
        counted = f"{len(events)} {plural('event', len(events))}"
        draw.text(
            (left, chart_top - LINE_HEIGHT + 3), f"activity (peak {peak:.1%} of the picture), {counted}", INK, font
        )
        draw.rectangle((left, chart_top, right, bottom), FAINT)
        for index, share in enumerate(timeline.peaks):
            if share:
                start, stop = (x_of(timeline.start + step * timeline.step) for step in (index, index + 1))
                draw.rectangle((start, bottom - 1 - (CHART_HEIGHT - 8) * share / peak, stop, bottom), ACTIVITY)
        for event in events:
            draw.rectangle((x_of(event.start), bottom + 2, x_of(event.end), bottom + 6), EVENT)
        for change in changes:
            x = x_of(change.time)
            draw.line((x, chart_top, x, bottom + 6), CHANGE, 2)
            draw.text((min(x + 4, right - 56), chart_top + 8), change.kind, CHANGE, font)
        for moment in moments:
            x = x_of(moment.time)
            draw.polygon([(x - 4, chart_top), (x + 4, chart_top), (x, chart_top + 6)], INK)
        draw.text((left, bottom + 10), clock(timeline.start), INK, font)
        draw.text((right, bottom + 10), clock(timeline.end), INK, font, anchor="ra")
        return np.asarray(sheet)
