"""The axes and the pixel size of an ImageJ or OME stack, and the description of a new one."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

SECONDS = {
    "s": 1,
    "sec": 1,
    "ms": 1e-3,
    "msec": 1e-3,
    "µs": 1e-6,
    "us": 1e-6,
    "ns": 1e-9,
    "min": 60,
    "h": 3600,
    "hr": 3600,
}
IMAGEJ_TYPES = ("uint8", "uint16", "float32")


@dataclass(frozen=True)
class Axes:
    """What the planes of a stack run over, and how large its pixels are."""

    sizes: dict[str, int]  # of T, Z and C, the slowest first
    is_ome: bool = False
    interval: float | None = None  # seconds from frame to frame
    pixel: dict[str, float] = field(default_factory=dict)  # the size along X, Y and Z, where it is known
    unit: str = "µm"
    channel_names: tuple[str, ...] = ()

    @property
    def time(self) -> str:
        """The axis along which frames are compared is T, or else the longest."""
        return "T" if self.sizes["T"] > 1 else max(self.sizes, key=self.sizes.__getitem__)

    @property
    def others(self) -> dict[str, int]:
        return {axis: size for axis, size in self.sizes.items() if axis != self.time and size > 1}

    def of_result(self, frames: int, across: float, down: float) -> "Axes":
        """Return the axes of so many frames, whose pixels are so many times as large."""
        pixel = {axis: size * {"X": across, "Y": down}.get(axis, 1) for axis, size in self.pixel.items()}
        return replace(self, sizes=self.sizes | {self.time: frames}, pixel=pixel)

    def resolution(self) -> dict[str, Any]:
        """Return tifffile's arguments for the tags in which ImageJ keeps the pixels' size."""
        if not {"X", "Y"} <= self.pixel.keys():
            return {}
        return {"resolution": (1 / self.pixel["X"], 1 / self.pixel["Y"]), "resolutionunit": "none"}

    def description(self, shape: tuple[int, ...], dtype: str, *, is_big: bool) -> str:
        """Return that of a stack of such planes: ImageJ's if it came from there and ImageJ can hold it, else OME's."""
        import tifffile

        whole = (*self.sizes.values(), *shape)
        axes = "".join(self.sizes) + "YXS"[: len(shape)]
        fits_imagej = dtype in IMAGEJ_TYPES and (len(shape) == 2 or dtype == "uint8") and axes.startswith("TZC")
        if fits_imagej and not (self.is_ome or is_big):
            facts = {"finterval": self.interval, "spacing": self.pixel.get("Z"), "unit": self.pixel and self.unit}
            known: dict[str, Any] = {name: fact for name, fact in facts.items() if fact}
            return tifffile.imagej_description(whole, axes, **known).replace("µ", "\\u00B5")
        metadata: dict[str, Any] = {"TimeIncrement": self.interval} if self.interval else {}
        for axis, size in self.pixel.items():
            metadata |= {f"PhysicalSize{axis}": size, f"PhysicalSize{axis}Unit": self.unit}
        if len(self.channel_names) == self.sizes["C"]:
            metadata["Channel"] = {"Name": list(self.channel_names)}
        ome = tifffile.OmeXml(UUID="00000000-0000-0000-0000-000000000000")  # so that the bytes do not depend on the run
        height, width, samples = (*shape, 1)[:3]
        ome.addimage(
            dtype, whole, (math.prod(self.sizes.values()), 1, 1, height, width, samples), axes=axes, **metadata
        )
        return ome.tostring(declaration=True).encode("ascii", "xmlcharrefreplace").decode()


def positive(number: float) -> float | None:
    return number if 0 < number < math.inf else None
