"""Isobaric label schemes (iTRAQ, TMT): where the reporter ions lie, and what the tag weighs.

Each channel of the TOML gives `mz`, its reporter's m/z. `tag_mass` (Da) is optional: without it,
labelled peptides cannot be told from unlabelled ones.
"""

from __future__ import annotations

import math
import re
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

from isostore.chemistry.labels import Label, built_in_names, load_label
from isostore.chemistry.modifications import by_name

SMALLEST_GAP_MZ = 0.001
"""Reporters closer than this are taken for a typing error. Deuterated TMTpro's lie 0.003 apart."""

TWIN_GAP_MZ = 0.1
"""Reporters closer than this are twins of one nominal mass, such as TMT's 127N and 127C."""

TAG_DA = 0.2
"""A modification this near to the tag's mass is the tag, even if rounded or an average mass."""

_MODIFICATION = re.compile(r"\[([^\[\]]+)\]")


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


def is_deuterated(channel: str) -> bool:
    """Whether a channel is a deuterated TMTpro reagent. In SQL, this is `_is_deuterated`."""
    return re.fullmatch(r"1[23]\d[NC]?D", channel) is not None


@cache
def built_in_plexes() -> tuple[Label, ...]:
    """The isobaric schemes that ship with isostore, the smallest first."""
    labels = (label for label in map(load_label, built_in_names()) if label.kind == "isobaric")
    return tuple(sorted(labels, key=lambda label: len(label.channels)))


def known_reporters() -> dict[float, str]:
    """The reporters of all built-in schemes by m/z, named as in the largest plex that has them."""
    pairs = (zip(reporter_mz(plex), plex.channels, strict=True) for plex in built_in_plexes())
    return dict(sorted({mz: name for plex in pairs for mz, name in plex}.items()))


def without_tag(peptidoform: str, tag_mass: float) -> str | None:
    """A ProForma peptidoform less its tags, or None if it has none.

    It works on the text, which is many times faster than parsing the peptide.
    """
    bare = _MODIFICATION.sub(lambda m: "" if _is_tag(m[1], tag_mass) else m[0], peptidoform)
    return None if bare == peptidoform else bare.replace("?-", "?").strip("?-")


@lru_cache(maxsize=1024)
def _is_tag(name: str, tag_mass: float) -> bool:
    try:
        mass = float(name)
    except ValueError:
        mass = known.mass if (known := by_name(name)) else math.inf
    return abs(mass - tag_mass) <= TAG_DA


def _is_positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < math.inf
