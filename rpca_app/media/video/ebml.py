"""The elements that a Matroska file is made of."""

from collections.abc import Iterator
from typing import NamedTuple

HEADER_BYTES = 1 << 16  # the tracks are described within these
VIDEO = b"\xe0"


class Element(NamedTuple):
    name: bytes
    size_start: int
    start: int  # of the content
    end: int


def element_at(header: bytes, place: int) -> Element:
    # The leading zeros of an id or a size tell how many more bytes it has.
    size_start = place + 9 - header[place].bit_length()
    size_bytes = 9 - header[size_start].bit_length()
    start = size_start + size_bytes
    size = int.from_bytes(header[size_start:start]) - (1 << 7 * size_bytes)
    return Element(header[place:size_start], size_start, start, start + size)


def elements_in(header: bytes, parent: Element | None, name: bytes) -> Iterator[Element]:
    """Yield the children of that name, as far as `header` goes. With no parent, those at the top."""
    place, end = (0, len(header)) if parent is None else (parent.start, min(parent.end, len(header)))
    while place < end:
        element = element_at(header, place)
        if element.name == name:
            yield element
        place = max(element.end, element.start)
