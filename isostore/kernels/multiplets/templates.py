"""A multiplet as the instrument sees it: slots of m/z, and what each channel puts in each.

Peaks of different channels that an instrument may not resolve share a slot. A slot sums whatever
lies in its window, so it holds the same whether or not they were resolved after all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.chemistry.multiplets import (
    DEUTERIUM_EXCESS,
    LEAST_SHARE,
    OXYGEN_SHIFT,
    PEAKS,
    PEAKS_BELOW,
)
from isostore.compiling import inner
from isostore.kernels.multiplets.records import Record, Records
from isostore.numerics import Floats

UNRESOLVED_PPM = 35.0
"""Peaks this close may be one centroid, at the resolving power of 30,000."""


class Templates(NamedTuple):
    """One row a form: each channel, and for 18O then the heavy one with one and with no 18O."""

    share: Floats
    """By form and slot."""
    mz: Floats
    """By form and slot."""
    low_mz: Floats
    """The lowest m/z that is looked for in each slot."""
    high_mz: Floats


@inner
def make_templates(ion: Record, channels: Records, impurity: Floats) -> Templates:
    """The templates of an ion, given each channel's share of heavy atoms that are light."""
    forms = len(channels) + 2 * (ion["terminus"] >= 0)
    width = PEAKS_BELOW + PEAKS
    shares, values = np.zeros((forms, width)), np.zeros((forms, width))
    low, high = np.empty(forms * width), np.empty(forms * width)
    slots = 0
    for form in range(forms):
        channel = min(form, len(channels) - 1)
        atoms = channels[channel]["heavy_atoms"]
        _add_impurity(
            channels[channel], ion["charge"], impurity[channel], shares[form], values[form]
        )
        for peak in range(width):
            values[form, peak] -= (form - channel) * OXYGEN_SHIFT / ion["charge"]
            if shares[form, peak] >= LEAST_SHARE or (atoms > 0 and peak == PEAKS_BELOW - 1):
                slots = _add_slot(low, high, slots, values[form, peak])

    templates = Templates(
        np.zeros((forms, slots)), np.zeros((forms, slots)), low[:slots], high[:slots]
    )
    for form in range(forms):
        for peak in range(width):
            slot = slot_of(low, high, slots, values[form, peak])
            if slot >= 0:
                templates.share[form, slot] += shares[form, peak]
                templates.mz[form, slot] = values[form, peak]
                if shares[form, peak] >= LEAST_SHARE / 10:  # a tail that may rival a weak channel
                    _add_slot(low, high, slots, values[form, peak])
    return templates


@inner
def slot_of(low_mz: Floats, high_mz: Floats, slots: int, mz: float) -> int:
    """The slot that an m/z falls in, or -1."""
    reach = mz * UNRESOLVED_PPM * 1e-6
    for slot in range(slots):
        if mz <= high_mz[slot] + reach:
            return slot if mz >= low_mz[slot] - reach else -1
    return -1


@inner
def mix_forms(templates: Templates, f: float, shares: Floats, slopes: Floats) -> None:
    """Fill `shares` by channel and slot, and for 18O `slopes`, the heavy one's derivative by f."""
    channels, slots = shares.shape
    for slot in range(slots):
        for channel in range(channels):
            shares[channel, slot] = templates.share[channel, slot]
        if len(templates.share) > channels:
            two, one = templates.share[channels - 1, slot], templates.share[channels, slot]
            none = templates.share[channels + 1, slot]
            shares[channels - 1, slot] = f * f * two + 2 * f * (1 - f) * one + (1 - f) ** 2 * none
            slopes[slot] = 2 * f * two + (2 - 4 * f) * one - 2 * (1 - f) * none


@inner
def _add_impurity(
    channel: Record, charge: int, impurity: float, shares: Floats, mz: Floats
) -> None:
    """Spread a channel's pattern downwards, by the binomial number of atoms that are light."""
    atoms, step = channel["heavy_atoms"], NEUTRON_SHIFT / charge
    if channel["deuterium"] > 0:
        step += DEUTERIUM_EXCESS * channel["deuterium"] / atoms / charge
    chance = (1 - impurity) ** atoms
    for lost in range(min(atoms, PEAKS_BELOW) + 1):
        for peak in range(PEAKS):
            share = (chance + 1e-12) * (channel["share"][peak] + 1e-12)
            shares[PEAKS_BELOW + peak - lost] += share
            mz[PEAKS_BELOW + peak - lost] += share * (channel["mz"][peak] - lost * step)
        chance *= impurity / (1 - impurity) * (atoms - lost) / (lost + 1)
    for peak in range(len(mz)):
        mz[peak] /= max(shares[peak], 1e-300)


@inner
def _add_slot(low_mz: Floats, high_mz: Floats, slots: int, mz: float) -> int:
    """Widen a slot to an m/z, or insert one in order. Returns the number of slots."""
    slot = slot_of(low_mz, high_mz, slots, mz)
    if slot >= 0:
        low_mz[slot], high_mz[slot] = min(low_mz[slot], mz), max(high_mz[slot], mz)
        return slots
    slot = slots
    while slot > 0 and low_mz[slot - 1] > mz:
        low_mz[slot], high_mz[slot] = low_mz[slot - 1], high_mz[slot - 1]
        slot -= 1
    low_mz[slot] = high_mz[slot] = mz
    return slots + 1
