"""The errors that the library raises. Each message is one line that a user can act on."""

import math
from numbers import Integral, Real


class RpcaError(Exception):
    """The base of every error that is raised on purpose."""


class InputError(RpcaError, ValueError):
    """The data cannot be read or used."""


class SettingError(RpcaError, ValueError):
    """An option that is outside its range."""


class OutputError(RpcaError):
    """The results cannot be written."""


class TableWarning(UserWarning):
    """A table's split is in doubt."""


def check_range(name: str, value: object, low: float, high: float = math.inf, *, closed: bool = False) -> None:
    """Require a finite number between low and high, which count as inside only if `closed`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (low <= number <= high if closed else low < number < high):
            return
    if math.isinf(high):
        allowed = f"at least {low:g}" if closed else f"above {low:g}"
    else:
        allowed = f"from {low:g} to {high:g}" if closed else f"strictly between {low:g} and {high:g}"
    raise SettingError(f"{name} must be a number {allowed}, not {value!r}")


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise SettingError(f"{name} must be a whole number, at least {least}, not {value!r}")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise SettingError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise SettingError(f"progress must be a function or None, not {progress!r}")


def cause(error: BaseException) -> str:
    """Return what a library's error says, on one line and without the path or number that it repeats."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split())


def plural(noun: str, count: int) -> str:
    """Return a noun as it stands beside a count in a message."""
    return noun if count == 1 else f"{noun}s"
