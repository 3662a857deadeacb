"""Places in an input, as users write them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from rpca_app.errors import SettingError

TIME = re.compile(r"(\d+:){0,2}(\d+\.?\d*|\.\d+)s?")


@dataclass(frozen=True)
class Position:
    """A place in the input: `90`, `12.5s`, `1:30` and `1:02:03` are times, `300f` is a frame number."""

    value: Fraction
    unit: str  # "s", "f", or "" for a plain number

    @classmethod
    def parse(cls, name: str, given: object) -> "Position":
        text = f"{given:f}" if isinstance(given, float) else str(given).strip()
        if re.fullmatch(r"\d+f", text):
            return cls(Fraction(text[:-1]), "f")
        if not TIME.fullmatch(text):
            raise SettingError(
                f"{name} must be a time such as 90, 12.5s or 1:30, or a frame such as 300f, not {text!r}"
            )
        parts = reversed(text.removesuffix("s").split(":"))
        seconds = sum((Fraction(part) * 60**place for place, part in enumerate(parts)), Fraction(0))
        return cls(seconds, "s" if ":" in text or text.endswith("s") else "")

    def reached(self, number: int, time: Fraction, *, has_clock: bool) -> bool:
        """Return whether a frame lies here or later.

        A plain number is seconds in a video. Pictures have no clock, so there it counts frames.
        """
        if self.unit == "f" or (self.unit == "" and not has_clock):
            return number >= self.value
        return time >= self.value - Fraction(1, 2000)  # containers round times to milliseconds


def parse_seconds(name: str, text: str) -> float:
    """Return a length of time, written like a position: `2`, `2s` or `1:30`."""
    with suppress(ValueError):
        return float(text)
    if not TIME.fullmatch(text.strip()):
        raise SettingError(f"{name} must be a length of time such as 2, 0.5s or 1:30, not {text!r}")
    return float(Position.parse(name, text).value)
