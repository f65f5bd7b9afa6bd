"""The input and output of every method: record arrays by ion, or by ion and channel.

NaN stands for a value that a method does not give, or could not measure.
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
        ("rt_s", "f8"),  # the time of the PSM
        ("charge", "i8"),
        ("identified", "i8"),  # the channel of the PSM, or -1
        ("terminus", "i8"),  # for 18O, the C-terminal residue as an index of TERMINI; else -1
        ("f", "f8"),  # for 18O, the share of exchanged oxygens if it is known
    ]
)

CHANNEL = np.dtype(
    [
        ("heavy_atoms", "i8"),  # the number of 13C, 15N and 2H atoms in the label
        ("deuterium", "i8"),
        ("mz", "f8", PEAKS),
        ("share", "f8", PEAKS),
        ("prolines", "i8"),  # those that may have been made from its labelled arginine
        ("proline_shift_da", "f8"),
    ]
)

FIT = np.dtype(
    [
        *((name, "f8") for name in ("rt_s", "rt_start_s", "rt_end_s", "fwhm_s", "n_scans")),
        ("cut_height", "f8"),  # where the scans end within the peak, its height there over its apex
        *((name, "f8") for name in ("goodness", "error_ppm", "f", "f_se", "tilt", "tilt_se")),
    ]
)
"""The results for one ion. The table `ms1_fits` explains the fields, and `model` the tilt."""

AMOUNT = np.dtype(
    [
        ("intensity", "f8"),
        ("log2_se", "f8"),
        ("upper_limit", "f8"),  # in place of the intensity, for a channel that was not detected
        ("clean", "f8"),  # the share of the channel's signal that is free of interference
        ("shift_s", "f8"),  # how much later it elutes than the first channel
        ("shift_se", "f8"),
        ("impurity", "f8"),  # the share of its heavy atoms that are light
        ("impurity_se", "f8"),
        ("conversion", "f8"),  # the share of its prolines that are labelled
        ("conversion_se", "f8"),
        ("disagreement", "f8"),  # if the fit failed, the log of the plain estimate over the fit's
    ]
)


class Batch(NamedTuple):
    """Ions with the same number of channels. Ion i has the scans `starts[i]:starts[i + 1]`."""

    scans: Scans
    starts: Ints
    ions: Records
    channels: Records


class Fits(NamedTuple):
    """The results for a batch: `FIT` by ion, and `AMOUNT` by ion and channel."""

    ions: Records
    amounts: Records
    ratio_se: Floats
    """Standard error of the log2 ratio, by ion and pair of channels."""


def empty_fits(batch: Batch) -> Fits:
    """Allocate results that are all NaN, for a kernel to fill."""
    ions, channels = batch.channels.shape
    return Fits(
        np.full(ions, np.nan, FIT),
        np.full((ions, channels), np.nan, AMOUNT),
        np.full((ions, channels, channels), np.nan),
    )


@inner
def nearest_scan(times: Floats, rt_s: float) -> int:
    """The index of the time nearest `rt_s`."""
    best = 0
    for scan in range(len(times)):
        if abs(times[scan] - rt_s) < abs(times[best] - rt_s):
            best = scan
    return best


@inner
def scan_duration(times: Floats, scan: int) -> float:
    """A scan's weight in the trapezoid rule, in seconds. It is 1 if there is no other scan."""
    before, after = max(scan - 1, 0), min(scan + 1, len(times) - 1)
    return (times[after] - times[before]) / (after - before) if after > before else 1.0
