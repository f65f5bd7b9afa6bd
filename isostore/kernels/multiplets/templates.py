"""Templates: the m/z bins of a multiplet, and the share of each channel that falls in each bin.

Peaks of different channels that an instrument may not resolve share a bin. A bin sums all peaks in
its window, so its intensity is the same whether or not the instrument did resolve them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.chemistry.multiplets import (
    DEUTERIUM_EXCESS,
    MIN_PEAK_SHARE,
    OXYGEN_SHIFT,
    PEAKS,
    PEAKS_BELOW,
    UNRESOLVED_PPM,
)
from isostore.compiling import inner
from isostore.kernels.multiplets.batch import Record, Records
from isostore.numerics import Floats

MIN_TAIL_SHARE = MIN_PEAK_SHARE / 10
"""A minor peak of this share widens the bin that it falls in, as it may rival a weak channel."""


class Templates(NamedTuple):
    """One row for each isotopologue of the label.

    The first rows are the channels. An 18O pair has two more: the heavy sample's peptide with one
    18O, and with none.
    """

    share: Floats
    """By isotopologue and bin, the share of the isotopologue's signal."""
    mz: Floats
    """By isotopologue and bin, the calculated m/z."""
    low_mz: Floats
    """By bin, the lowest calculated m/z in it. `high_mz` is the highest."""
    high_mz: Floats


@inner
def make_templates(ion: Record, channels: Records, impurity: Floats) -> Templates:
    """Build an ion's templates. `impurity` is by channel the share of light label atoms."""
    n_rows = len(channels) + 2 * (ion["terminus"] >= 0)
    width = PEAKS_BELOW + PEAKS
    shares, mz = np.zeros((n_rows, width)), np.zeros((n_rows, width))
    low, high = np.empty(n_rows * width), np.empty(n_rows * width)
    n_bins = 0
    for row in range(n_rows):
        channel = min(row, len(channels) - 1)
        atoms = channels[channel]["heavy_atoms"]
        _add_impurity(channels[channel], ion["charge"], impurity[channel], shares[row], mz[row])
        for peak in range(width):
            mz[row, peak] -= (row - channel) * OXYGEN_SHIFT / ion["charge"]
            shows_impurity = atoms > 0 and peak == PEAKS_BELOW - 1
            if shares[row, peak] >= MIN_PEAK_SHARE or shows_impurity:
                n_bins = _add_bin(low, high, n_bins, mz[row, peak])

    templates = Templates(
        np.zeros((n_rows, n_bins)), np.zeros((n_rows, n_bins)), low[:n_bins], high[:n_bins]
    )
    for row in range(n_rows):
        for peak in range(width):
            bin = find_bin(low, high, n_bins, mz[row, peak])
            if bin >= 0:
                templates.share[row, bin] += shares[row, peak]
                templates.mz[row, bin] = mz[row, peak]
                if shares[row, peak] >= MIN_TAIL_SHARE:
                    _add_bin(low, high, n_bins, mz[row, peak])
    return templates


@inner
def find_bin(low_mz: Floats, high_mz: Floats, n_bins: int, mz: float) -> int:
    """The bin that an m/z falls in, among the first `n_bins`, or -1."""
    tolerance = mz * UNRESOLVED_PPM * 1e-6
    for bin in range(n_bins):
        if mz <= high_mz[bin] + tolerance:
            return bin if mz >= low_mz[bin] - tolerance else -1
    return -1


@inner
def mix_isotopologues(templates: Templates, f: float, shares: Floats, slopes: Floats) -> None:
    """Fill `shares` by channel and bin.

    For 18O the heavy channel is f^2 P2 + 2 f (1 - f) P1 + (1 - f)^2 P0, where Pn is the pattern
    with n atoms of 18O, and `slopes` is filled with its derivative with respect to f.
    """
    channels, n_bins = shares.shape
    for bin in range(n_bins):
        for channel in range(channels):
            shares[channel, bin] = templates.share[channel, bin]
        if len(templates.share) > channels:
            two, one = templates.share[channels - 1, bin], templates.share[channels, bin]
            none = templates.share[channels + 1, bin]
            shares[channels - 1, bin] = f * f * two + 2 * f * (1 - f) * one + (1 - f) ** 2 * none
            slopes[bin] = 2 * f * two + (2 - 4 * f) * one - 2 * (1 - f) * none


@inner
def _add_impurity(
    channel: Record, charge: int, impurity: float, shares: Floats, mz: Floats
) -> None:
    """Convolve a channel's pattern with the binomial number of label atoms that are light."""
    atoms, step = channel["heavy_atoms"], NEUTRON_SHIFT / charge
    if channel["deuterium"] > 0:
        step += DEUTERIUM_EXCESS * channel["deuterium"] / atoms / charge
    probability = (1 - impurity) ** atoms
    for n_light in range(min(atoms, PEAKS_BELOW) + 1):
        for peak in range(PEAKS):
            share = (probability + 1e-12) * (channel["share"][peak] + 1e-12)
            shares[PEAKS_BELOW + peak - n_light] += share
            mz[PEAKS_BELOW + peak - n_light] += share * (channel["mz"][peak] - n_light * step)
        probability *= impurity / (1 - impurity) * (atoms - n_light) / (n_light + 1)
    for peak in range(len(mz)):
        mz[peak] /= max(shares[peak], 1e-300)


@inner
def _add_bin(low_mz: Floats, high_mz: Floats, n_bins: int, mz: float) -> int:
    """Widen a bin to hold an m/z, or insert a new bin in order. Returns the number of bins."""
    bin = find_bin(low_mz, high_mz, n_bins, mz)
    if bin >= 0:
        low_mz[bin], high_mz[bin] = min(low_mz[bin], mz), max(high_mz[bin], mz)
        return n_bins
    bin = n_bins
    while bin > 0 and low_mz[bin - 1] > mz:
        low_mz[bin], high_mz[bin] = low_mz[bin - 1], high_mz[bin - 1]
        bin -= 1
    low_mz[bin] = high_mz[bin] = mz
    return n_bins + 1
