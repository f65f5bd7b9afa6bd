"""From a file's text to a spectrum's values. What is absent or means "unknown" becomes None."""

from __future__ import annotations

import math
import re

MAX_INTEGER = 2**31 - 1

# Only these ids are a scan number that names one spectrum of the run. Waters counts scans within
# each function, Bruker within each frame, and `spectrum=` and `index=` are not scan numbers.
_SCAN_ID = re.compile(r"(?:(?:controllerType=0 controllerNumber=\d+ )?scan=|scanId=)?(\d{1,9})")
_FAIMS_IN_FILTER = re.compile(r"\bcv=(-?\d+(?:\.\d+)?)")


def number(text: str | None) -> float | None:
    """A finite number, or a ValueError for what is no number at all."""
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a number") from None
    return value if math.isfinite(value) else None


def positive(text: str | None) -> float | None:
    """An m/z, for which writers put 0 or -1 where they have none."""
    value = number(text)
    return value if value is not None and value > 0 else None


def integer(text: str | None) -> int | None:
    """A charge, level or count, for which writers put 0 where they have none."""
    value = number(text)
    if not value:
        return None
    if not value.is_integer() or abs(value) > MAX_INTEGER:
        raise ValueError(f"{value:g} is not a whole number, or is over the limit for one")
    return int(value)


def seconds(text: str | None, unit_s: float | None = None) -> float | None:
    """A time. OpenMS writes -1 where it has none."""
    value = number(text)
    return value * (unit_s or 1.0) if value is not None and value >= 0 else None


def scan_number(native_id: str | None) -> int | None:
    """The scan number in a native id, if it has one."""
    found = _SCAN_ID.fullmatch(native_id or "")
    return int(found[1]) if found else None


def faims_voltage(stated: str | None, filter_line: str | None) -> float | None:
    """The compensation voltage as stated, else as in Thermo's filter line."""
    if not stated and filter_line and "cv=" in filter_line:
        found = _FAIMS_IN_FILTER.search(filter_line)
        return float(found[1]) if found else None
    return number(stated)


def check_paired(x_values: int, intensities: int) -> None:
    """Raise ValueError unless two arrays are of one length."""
    if x_values != intensities:
        raise ValueError(f"its arrays differ in length ({x_values:,} and {intensities:,} values)")


def isolation_window(
    target: float | None, below: float | None, above: float | None
) -> tuple[float | None, float | None]:
    """The edges of a window. They are unknown if an offset is missing or negative, or both 0."""
    if target is None or below is None or above is None:
        return None, None
    if below < 0 or above < 0 or below + above == 0 or below >= target:
        return None, None
    return target - below, target + above
