"""Infer the mass of a modification that no vocabulary has, such as MaxQuant's `(ds)`."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from isostore import messages
from isostore.chemistry import proforma
from isostore.chemistry.fixed import Rules, with_fixed
from isostore.chemistry.ms1_labels import scheme
from isostore.readers.identifications.peptides import TAG, with_inferred_tags
from isostore.readers.source import Source

_SAMPLED_PSMS = 50
_AGREEMENT_DA = 0.015
_SILAC_CODES = ("K(ly)", "R(ar)")


def unknown_tags(text: str) -> list[str]:
    """The tags of a peptide that cannot be read, each with its residue."""
    return [found[0] for found in TAG.finditer(text) if not is_readable(f"A{found[0]}K")]


def is_readable(text: str) -> bool:
    """Whether a text is a peptide."""
    try:
        proforma.parse(text)
    except proforma.PeptideError:
        return False
    return True


def with_stand_ins(text: str) -> tuple[str, dict[str, str]]:
    """A peptide that can be parsed before its unknown tags have masses, and how to put them back.

    Each such tag becomes a mass that no modification has.
    """
    tags = [] if is_readable(text) else unknown_tags(text)
    stand_ins = {tag: f"{_residue(tag)}[+{90_000 + n}.1234]" for n, tag in enumerate(tags)}
    return with_inferred_tags(text, stand_ins), {new: tag for tag, new in stand_ins.items()}


def infer_tags(source: Source, psms: Iterable[tuple[str, float]], fixed: Sequence[Rules]) -> bool:
    """Add to `source.inferred_tags`, and say whether anything was added.

    `psms` has peptides with their reported masses, or NaN. `fixed` has the sets of fixed
    modifications that the file may be leaving out, the likeliest first.
    """
    examples: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for text, mass in psms:
        text = with_inferred_tags(text, source.inferred_tags)
        for tag in (tags := set(unknown_tags(text))):
            examples[tag] += [(text, mass)] if len(tags) == 1 and mass > 0 else []
    found = {}
    for tag, known in sorted(examples.items()):
        if shift := _mass(tag, known[:_SAMPLED_PSMS], fixed) or _heavy_mass(source, tag):
            found[tag] = f"{_residue(tag)}[{shift:+.4f}]"
            messages.note(f"{source.path.name}: {tag} is taken as a change of {shift:+.4f} Da.")
    source.inferred_tags |= found
    return bool(found)


def _residue(tag: str) -> str:
    return re.sub(r"[(\[].*", "", tag)


def _mass(tag: str, psms: Sequence[tuple[str, float]], fixed: Sequence[Rules]) -> float | None:
    """The mass that a tag must have in at least half of the PSMs that have no other unknown one."""
    rows = []
    for text, reported in psms:
        if is_readable(plain := with_inferred_tags(text, {tag: _residue(tag)})):
            masses = [with_fixed(proforma.parse(plain), rules).mass for rules in fixed]
            rows.append((reported - np.array(masses)) / unknown_tags(text).count(tag))
    if not rows:
        return None
    gaps = np.array(rows).T  # one row a set of fixed modifications
    agrees = abs(gaps.ravel()[:, None, None] - gaps) <= _AGREEMENT_DA
    votes = agrees.any(axis=1).sum(axis=1)
    if 2 * votes.max() < len(rows):
        return None
    mass = float(np.median(gaps[agrees[votes.argmax()]]))
    return mass if abs(mass) > 0.5 else None


def _heavy_mass(source: Source, tag: str) -> float | None:
    """MaxQuant gives every heavy lysine or arginine one code, so only a duplex says which it is."""
    label = source.label
    if tag not in _SILAC_CODES or not label or label.kind != "ms1" or len(label.channels) != 2:
        return None
    labels = scheme(label.definition).read(proforma.parse(f"A{tag[0]}A")).in_channel(1).at(2)
    return sum(each.mass for each in labels if each.is_isotopic) or None
