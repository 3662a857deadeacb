"""What OME-XML says of a TIFF: its axes, and which page holds which plane.

tifffile would open the other files that the XML names, and fill what is missing with zeros.
"""

import math
from dataclasses import replace
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from rpca_app.media.pictures.axes import SECONDS, Axes, positive

ELSEWHERE = -1  # in place of a page's number


class UnreadOme(Exception):
    """The planes of a file make no stack. The message is the cause."""


class OmeStack(NamedTuple):
    axes: Axes | None  # None if the file holds several images, such as positions
    pages: list[int]  # in the order of the axes, and image after image
    notes: list[str]


def ome_stack(description: str, page_count: int, samples: int, file_name: str) -> OmeStack | None:
    """Return what an OME description says of the file's own pages, or None if it says nothing that can be used."""
    try:
        root = ElementTree.fromstring(description)
        if root.find("{*}BinaryOnly") is not None:
            return OmeStack(None, [], ["its axes are described in another file, so its pages were taken in file order"])
        own_names = {root.get("UUID") or file_name}
        images = [_image(pixels, page_count, samples, own_names) for pixels in root.findall("{*}Image/{*}Pixels")]
    except (ElementTree.ParseError, KeyError, ValueError):
        return None
    here = [image for image in images if image.pages]
    if len(here) <= 1:
        return here[0] if here else None
    notes = [note for image in here for note in image.notes]
    return OmeStack(None, [page for image in here for page in image.pages], list(dict.fromkeys(notes)))


def _image(pixels: Element, page_count: int, samples: int, own_names: set[str]) -> OmeStack:
    axes = _axes(pixels, samples)
    pages = _pages_of_planes(pixels, axes.sizes, page_count, own_names)
    is_here = pages != ELSEWHERE
    if is_here.all() or not is_here.any():
        return OmeStack(axes, pages[is_here].tolist(), [])

    # One file of a set holds a channel or a stretch of time. A recording that was stopped lacks its last times.
    kept = {axis: np.unique(places) for axis, places in zip(axes.sizes, np.nonzero(is_here), strict=True)}
    if not is_here[np.ix_(*kept.values())].all() and len(kept[axes.time]) > 1:
        kept[axes.time] = kept[axes.time][:-1]
    chosen = pages[np.ix_(*kept.values())]
    if (chosen == ELSEWHERE).any():
        raise UnreadOme("its OME-XML puts some planes of its stack in no page of this file")
    names = tuple(axes.channel_names[place] for place in kept["C"] if len(axes.channel_names) == axes.sizes["C"])
    part = replace(axes, sizes={axis: len(places) for axis, places in kept.items()}, channel_names=names)
    note = f"only {chosen.size} of the {pages.size} planes in its OME-XML were read; other files are never opened"
    return OmeStack(part, chosen.ravel().tolist(), [note])


def _pages_of_planes(pixels: Element, sizes: dict[str, int], page_count: int, own_names: set[str]) -> np.ndarray:
    """Return each plane's page, by the defaults that the schema gives TiffData."""
    shape = tuple(sizes.values())
    if math.prod(shape) > 1 << 24:
        raise ValueError("too many planes")
    pages = np.full(math.prod(shape), ELSEWHERE)
    for entry in pixels.findall("{*}TiffData") or [Element("TiffData")]:
        file = entry.find("{*}UUID")
        if file is not None and own_names.isdisjoint({(file.text or "").strip(), file.get("FileName")}):
            continue
        first_page = int(entry.get("IFD", 0))
        count = int(entry.get("PlaneCount") or entry.get("NumPlanes") or (1 if "IFD" in entry.attrib else page_count))
        first_plane = int(np.ravel_multi_index([int(entry.get(f"First{axis}", 0)) for axis in sizes], shape))
        count = max(0, min(count, page_count - first_page, len(pages) - first_plane))
        pages[first_plane : first_plane + count] = np.arange(first_page, first_page + count)
    return pages.reshape(shape)


def _axes(pixels: Element, samples: int) -> Axes:
    facts = pixels.attrib
    sizes = {axis: int(facts[f"Size{axis}"]) for axis in facts["DimensionOrder"][:1:-1]}
    sizes["C"] = max(1, sizes["C"] // samples)  # OME counts the samples of one RGB plane as channels
    unit = facts.get("PhysicalSizeXUnit", "µm")
    pixel = {}
    for axis in "XYZ":
        size = positive(float(facts.get(f"PhysicalSize{axis}", 0)))
        if size and facts.get(f"PhysicalSize{axis}Unit", "µm") == unit:
            pixel[axis] = size
    names = tuple(channel.attrib["Name"] for channel in pixels.findall("{*}Channel[@Name]"))
    return Axes(sizes, is_ome=True, interval=positive(_interval(pixels)), pixel=pixel, unit=unit, channel_names=names)


def _interval(pixels: Element) -> float:
    stated = float(pixels.get("TimeIncrement", 0)) * SECONDS.get(pixels.get("TimeIncrementUnit", "s"), 0)
    times = {
        int(plane.attrib["TheT"]): float(plane.attrib["DeltaT"]) * SECONDS.get(plane.get("DeltaTUnit", "s"), 0)
        for plane in pixels.findall("{*}Plane[@DeltaT]")
    }
    if stated or len(times) < 2:
        return stated
    return (times[max(times)] - times[min(times)]) / (max(times) - min(times))
