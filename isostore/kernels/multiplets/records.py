"""What every method takes and gives: arrays of records, one an ion or one an ion and channel.

NaN is a value that a method does not give, or could not measure.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from isostore.chemistry.multiplets import PEAKS
from isostore.compiling import inner
from isostore.kernels.traces import Scans
from isostore.numerics import Floats, Ints

Records = NDArray[Any]
Record = Any

ION = np.dtype(
    [
        ("rt_s", "f8"),  # where it was identified
        ("charge", "i8"),
        ("identified", "i8"),  # the channel in which it was, or -1
        ("terminus", "i8"),  # for 18O, the C-terminal residue as an index of TERMINI; else -1
        ("f", "f8"),  # for 18O, a known share of exchanged oxygens
    ]
)
TERMINI = ("K", "R", "other")

CHANNEL = np.dtype(
    [
        ("heavy_atoms", "i8"),  # 13C, 15N and 2H of the label
        ("deuterium", "i8"),
        ("mz", "f8", PEAKS),
        ("share", "f8", PEAKS),
    ]
)

FIT = np.dtype(
    [
        (name, "f8")
        for name in [
            "rt_s",
            "rt_start_s",
            "rt_end_s",
            "fwhm_s",
            "n_scans",
            "goodness",
            "error_ppm",
            "f",
            "f_se",
        ]
    ]
)

AMOUNT = np.dtype(
    [
        ("intensity", "f8"),
        ("log2_se", "f8"),
        ("upper_limit", "f8"),  # in place of the intensity, for a channel that was not detected
        ("clean", "f8"),  # the share of the channel's signal that is free of foreign peaks
        ("shift_s", "f8"),  # how much later it elutes than the first channel
        ("shift_se", "f8"),
        ("impurity", "f8"),  # the share of its heavy atoms that are light
        ("impurity_se", "f8"),
    ]
)


class Batch(NamedTuple):
    """Ions with the same number of channels. Ion i has the scans `starts[i]:starts[i + 1]`."""

    scans: Scans
    starts: Ints
    ions: Records
    channels: Records


class Fits(NamedTuple):
    """Results for a batch."""

    ions: Records
    amounts: Records
    ratio_se: Floats
    """Standard error of the log2 ratio, by ion and pair of channels."""


def empty_fits(batch: Batch) -> Fits:
    """Results of NaN, for a kernel to fill."""
    ions, channels = batch.channels.shape
    return Fits(
        np.full(ions, np.nan, FIT),
        np.full((ions, channels), np.nan, AMOUNT),
        np.full((ions, channels, channels), np.nan),
    )


@inner
def some_scans(scans: Scans, start: int, stop: int) -> Scans:
    """A stretch of scans, without a copy of their peaks."""
    rt_s, floor = scans.rt_s[start:stop], scans.floor[start:stop]
    return Scans(rt_s, floor, scans.offsets[start : stop + 1], scans.mz, scans.intensity)


@inner
def nearest_scan(times: Floats, rt_s: float) -> int:
    """The index of the time nearest `rt_s`."""
    best = 0
    for scan in range(len(times)):
        if abs(times[scan] - rt_s) < abs(times[best] - rt_s):
            best = scan
    return best


@inner
def duration(times: Floats, scan: int) -> float:
    """The seconds that a scan stands for in the trapezoid rule; 1 for a lone scan."""
    before, after = max(scan - 1, 0), min(scan + 1, len(times) - 1)
    return (times[after] - times[before]) / (after - before) if after > before else 1.0


@inner
def largest(values: Floats) -> float:
    """The maximum, and at least 0."""
    result = 0.0
    for value in values:
        result = max(result, value)
    return result


@inner
def weighted_median(values: Floats, weights: Floats) -> float:
    """The least of a few values with half of the weight at or below it."""
    median = np.inf
    for value in values:
        if value < median:
            balance = 0.0
            for other in range(len(values)):
                balance += weights[other] if values[other] <= value else -weights[other]
            median = value if balance >= 0 else median
    return median
