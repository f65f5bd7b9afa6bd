"""Isobaric label schemes (iTRAQ, TMT): where the reporter ions lie, and what the tag weighs.

Each channel of the TOML gives `mz`, its reporter's m/z. `tag_mass` (Da) is optional: without it,
labelled peptides cannot be told from unlabelled ones.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

from isostore.chemistry.labels import Label

SMALLEST_GAP_MZ = 0.001
"""Reporters closer than this are taken for a typing error. Deuterated TMTpro's lie 0.003 apart."""

TWIN_GAP_MZ = 0.1
"""Reporters closer than this are twins of one nominal mass, such as TMT's 127N and 127C."""


def validate(label: Label) -> None:
    """Raise ValueError unless the scheme is a usable isobaric one."""
    if len(label.channels) < 2:
        raise ValueError("an isobaric label needs at least two channels")
    for name, channel in label.data["channels"].items():
        if not _is_positive(channel.get("mz")):
            raise ValueError(f"channel {name} needs `mz`, its reporter's m/z, as a positive number")
        if channel.get("series", "N") not in ("N", "C", "n", "c"):
            raise ValueError(f'`series` of channel {name} must be "N" or "C"')
        if unknown := sorted(set(channel) - {"mz", "series"}):
            raise ValueError(f"channel {name} takes `mz` and `series`, not `{unknown[0]}`")
    if not _is_positive(label.data.get("tag_mass", 1)):
        raise ValueError("`tag_mass` must be a positive number of daltons")
    if smallest_gap(label) < SMALLEST_GAP_MZ:
        raise ValueError(f"two channels lie within {SMALLEST_GAP_MZ} m/z of each other")


def reporter_mz(label: Label) -> list[float]:
    """The reporters' m/z, in the order of the channels."""
    return [float(channel["mz"]) for channel in label.data["channels"].values()]


def smallest_gap(label: Label) -> float:
    """The distance in m/z between the two closest reporters."""
    return min(high - low for low, high in pairwise(sorted(reporter_mz(label))))


def has_twins(label: Label) -> bool:
    """Whether two reporters share a nominal mass, so that the plex needs high resolution."""
    return smallest_gap(label) < TWIN_GAP_MZ


def _is_positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < math.inf
