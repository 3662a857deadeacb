"""What ImageJ's description of a TIFF says: its axes, and the calibration of its values."""

import math
from typing import Any, NamedTuple

import numpy as np

from rpca_app.media.pictures.axes import SECONDS, Axes, positive

AXES = {"T": "frames", "Z": "slices", "C": "channels"}
POLYNOMIALS = {0: 1, 1: 2, 2: 3, 3: 4}  # their degrees, by ImageJ's numbers for its functions
UNCALIBRATED = 20
SIGNED = (-32768.0, 1.0)  # the line by which ImageJ keeps signed values in unsigned ones


class Calibration(NamedTuple):
    """A polynomial from stored values to measured ones."""

    coefficients: tuple[float, ...]  # the constant first
    clips_at_zero: bool

    def apply(self, stored: np.ndarray) -> np.ndarray:
        values = np.polynomial.polynomial.polyval(stored.astype(np.float64), self.coefficients)
        if self.clips_at_zero:
            values = np.maximum(values, 0)
        return values.astype(np.int16 if self.coefficients == SIGNED else np.float32)


def calibration_in(facts: dict[str, Any], page: Any) -> Calibration | None:
    """Return the calibration, which ImageJ has only for grey whole numbers. Raise ValueError for other functions."""
    function = facts.get("cf", UNCALIBRATED)
    if function == UNCALIBRATED or page.samplesperpixel > 1 or page.dtype.kind != "u":
        return None
    if function not in POLYNOMIALS:
        raise ValueError(f"its ImageJ calibration (cf={function}) is no polynomial; convert it to 32 bits in ImageJ")
    coefficients = tuple(float(facts.get(f"c{power}", 0)) for power in range(POLYNOMIALS[function] + 1))
    return Calibration(coefficients, facts.get("zeroclip") is True) if any(coefficients) else None


def imagej_axes(facts: dict[str, Any], page: Any) -> Axes:
    order = str(facts.get("order", "czt")).upper()[::-1]
    sizes = {axis: int(facts.get(AXES[axis], 1)) for axis in (order if sorted(order) == sorted(AXES) else AXES)}
    if math.prod(sizes.values()) == 1:
        sizes["T"] = int(facts.get("images", 1))
    interval = float(facts.get("finterval", 0)) * SECONDS.get(_unit(facts.get("tunit", "sec")), 0)
    if not interval and facts.get("fps"):
        interval = 1 / float(facts["fps"])

    unit = _unit(facts.get("unit", "µm"))
    pixel = {"Z": float(facts["spacing"])} if "spacing" in facts else {}
    if "unit" in facts:
        pixel |= {axis: 1 / per_unit for axis, per_unit in zip("XY", page.resolution, strict=True)}
    in_unit = {axis: size for axis, size in pixel.items() if _unit(facts.get(f"{axis.lower()}unit", unit)) == unit}
    return Axes(sizes, is_ome=False, interval=positive(interval), pixel=in_unit, unit=unit)


def _unit(text: object) -> str:
    return "µm" if text in ("micron", "microns") else str(text).replace("\\u00B5", "µ")
