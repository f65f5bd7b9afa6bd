"""Read ProForma 2.0, and the notations of search engines that are akin to it.

Beside ProForma, these are understood: flanks (`K.PEPTIDE.R`, `_PEPTIDE_`), round brackets
(`M(ox)`, `(UniMod:1)PEP`), terminal marks (`n[42.01]PEP`, `.(Acetyl)PEP`), and unsigned masses that
may include the residue (`M[147]`). A peptide may be all in lower case. Cross-links, chimeras and
global isotopes are refused.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from isostore.chemistry import masses, psi_mod
from isostore.chemistry.fixed import FixedModification, parse_sites, with_fixed
from isostore.chemistry.mass_shifts import Spot, added_mass, explain, explain_as_common
from isostore.chemistry.modifications import Modification, by_name, from_composition, named
from isostore.chemistry.peptidoform import Peptidoform, Tag, assemble, spot_at
from isostore.errors import IsostoreError

__all__ = ["FLANKS", "PeptideError", "Peptidoform", "parse", "parse_fixed"]

FLANKS = r"^(?:[A-Z*_-]\.(.*[^.])\.[A-Z*_-]|_(.*)_)$"
"""A peptide between its neighbours or underscores. One of the two groups holds it."""

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_CHARGE = re.compile(r"/[+-]?\d+(?:\[[^\]]*\])?$")
_GLOBAL = re.compile(r"<\[(.+?)\]@([^>]+)>")
_RANGE = re.compile(r"\(\?([A-Z]+)\)|\(([A-Z]+)\)(?=\[)")
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_NAME_AGREES_DA = 0.5  # a name is accepted unless the mass beside it differs by more than this
_BRACKETED = r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\((?:[^()]|\([^()]*\))*\)|\{[^{}]*\}|<[^<>]*>"
_RARE_FORM = re.compile(r"\(\??[A-Z]+\[|^\(>")  # a range that holds tags, or a peptide's name
_UNPLACED = -1


class PeptideError(IsostoreError, ValueError):
    """A text is not a peptide."""


@lru_cache(maxsize=131_072)
def parse(text: str, family: str = "") -> Peptidoform:
    """The peptidoform that a text names. For `family`, see `mass_shifts.explain`."""
    try:
        return _parse(text, family)
    except ValueError as error:
        raise PeptideError(f"cannot read the peptide {text[:200]!r}: {error}") from None


def parse_fixed(text: str) -> FixedModification:
    """Read `Carbamidomethyl@C`, `+229.1629@K,N-term` or `Carbamidomethyl (C)`.

    Raises ValueError.
    """
    found = re.fullmatch(r"<?\[?(.+?)\]?@([^>]+)>?|(.+?)\s*\(([^()]+)\)", text.strip())
    if not found:
        raise ValueError(f"{text!r} names no site, as Carbamidomethyl@C or TMT6plex@K,N-term do")
    sites = parse_sites(found[2] or found[4])
    name = (found[1] or found[3]).strip()
    tag = float(name) if _NUMBER.fullmatch(name) else _tag(name, Spot(sites[0][0], sites[0][-1]))
    if tag is None:
        raise ValueError(f"{text!r} names no modification")
    return FixedModification(tag, sites)


def _parse(text: str, family: str) -> Peptidoform:
    text = _CHARGE.sub("", re.sub(FLANKS, r"\1\2", _in_capitals(text.strip())))
    fixed = [parse_fixed(f"{name}@{sites}") for name, sites in _GLOBAL.findall(text)]
    text = _GLOBAL.sub("", text)
    if _RARE_FORM.search(text):
        from isostore.chemistry import standard_proforma

        sequence, written = standard_proforma.split(text, _UNPLACED)
    else:
        sequence, written = _split(text)
    placed, unplaced = [], []
    for position, content in written:
        spot = Spot("X", "X") if position == _UNPLACED else spot_at(sequence, position)
        if (tag := _tag(content, spot)) is None:
            continue
        if position != _UNPLACED:
            placed.append((position, tag))
        else:
            unplaced += [tag] if isinstance(tag, Modification) else _anywhere(tag, sequence)
    peptidoform = replace(assemble(sequence, placed, family), unplaced=tuple(unplaced))
    return with_fixed(peptidoform, fixed, family)


def _in_capitals(text: str) -> str:
    """A peptide in lower case as a usual one. In mixed case, small letters mark modifications."""
    if re.search("[A-Z]", re.sub(_BRACKETED, "", text)):
        return text
    residues = r"\(\??[a-z]+(?=\[|\)\[)|[a-z]+"  # also those of a range
    return re.sub(f"({residues})|{_BRACKETED}", lambda m: m[1].upper() if m[1] else m[0], text)


def _anywhere(mass: float, sequence: str) -> list[Modification]:
    """What a mass of unknown position stands for."""
    common = (explain_as_common(mass, Spot(letter, letter)) for letter in sequence)
    placed = next(filter(None, common), None) or explain(mass, Spot("X", "X"))
    return [modification for _, modification in placed]


def _split(text: str) -> tuple[str, list[tuple[int, str]]]:
    """The sequence, and the content of each pair of brackets with its position."""
    sequence, tags = "", []
    position = 0
    for kind, content in _pieces(text):
        if position > len(sequence) and kind in ("residues", "range"):
            raise ValueError("residues follow its C-terminus")
        if kind in ("residues", "range"):
            sequence += content
            position = len(sequence) if kind == "residues" else _UNPLACED
        elif kind == "tag":
            tags.append((position, content))
        elif kind == "labile":
            tags.append((_UNPLACED, content))
        elif kind == "times" and tags and not sequence:
            tags += tags[-1:] * (int(content) - 1)
        elif content == "?" and not sequence:
            tags = [(_UNPLACED, tag) for _, tag in tags]
        elif content in ("-", ".", "c") and sequence:
            position = len(sequence) + 1
        elif content not in ("-", ".", "n") or sequence:
            raise ValueError(f"{content!r} is neither a residue nor a modification in brackets")
    if not sequence:
        raise ValueError("it has no residues")
    return sequence, tags


def _pieces(text: str) -> Iterator[tuple[str, str]]:
    at = 0
    while at < len(text):
        if found := re.compile(r"[A-Z]+").match(text, at):
            yield "residues", found[0]
        elif found := _RANGE.match(text, at):
            yield "range", found[1] or found[2]
        elif found := re.compile(r"\^(\d\d?)").match(text, at):
            yield "times", found[1]
        elif text[at] in _CLOSERS:
            end = _closing(text, at)
            yield "labile" if text[at] == "{" else "tag", text[at + 1 : end]
            at = end
        else:
            yield "mark", text[at]
        at = found.end() if found else at + 1


def _closing(text: str, start: int) -> int:
    """Where the bracket at `start` closes. Names hold brackets of their own."""
    depth = 0
    for at in range(start, len(text)):
        depth += (text[at] == text[start]) - (text[at] == _CLOSERS[text[start]])
        if depth == 0:
            return at
    raise ValueError("a bracket is not closed")


def _tag(content: str, spot: Spot) -> Tag | None:
    """What one pair of brackets says. Of several descriptions (`Oxidation|+15.99`), a name wins."""
    accounts = [account.partition("#")[0].strip() for account in content.split("|")]
    accounts = [text for text in accounts if text and not text.lower().startswith("info:")]
    if "#xl" in content.lower() or "#branch" in content.lower():
        raise ValueError("cross-links are not supported")
    if not accounts:
        return None
    tags = [tag for account in accounts if (tag := _account(account, spot)) is not None]
    shifts = [tag for tag in tags if isinstance(tag, float)]
    for tag in tags:
        if isinstance(tag, Modification) and all(
            abs(tag.mass - shift) < _NAME_AGREES_DA for shift in shifts
        ):
            return tag
    if not shifts:
        raise ValueError(
            f"Unimod has no modification {accounts[0]!r}. Write its mass instead, as in [+15.9949]"
        )
    return shifts[0]


def _account(text: str, spot: Spot) -> Tag | None:
    prefix, _, rest = text.partition(":")
    if prefix.lower() == "formula":
        return _by_composition(masses.parse_formula(rest), spot)
    if prefix.lower() == "glycan":
        from isostore.chemistry import standard_proforma

        return _by_composition(standard_proforma.glycan(rest), spot)
    if prefix.lower() in ("u", "m", "r", "x", "g", "obs", "chemmod"):
        text = rest.strip()
    if not _NUMBER.fullmatch(text):
        return _by_name(text, spot)
    if abs(float(text)) > 1e6:
        raise ValueError(f"{text} Da is no mass of a modification")
    return float(text) if text[0] in "+-" else _unsigned(text, spot)


def _by_name(text: str, spot: Spot) -> Modification | None:
    """What Unimod calls so, else PSI-MOD or RESID."""
    if text == "gl" and "n" in spot.places and spot.residue in "QE":  # in MaxQuant, not only GlyGly
        return named("Gln->pyro-Glu" if spot.residue == "Q" else "Glu->pyro-Glu")
    if modification := by_name(text):
        return modification
    composition = psi_mod.composition(text, spot.residue)
    return _by_composition(composition, spot) if composition else None


def _by_composition(composition: masses.Composition, spot: Spot) -> Modification:
    """The Unimod entry of a formula at this spot, else the formula itself."""
    found = [modification for _, modification in explain(masses.mass(composition), spot)]
    if len(found) == 1 and found[0].composition == composition:
        return found[0]
    return from_composition(composition)


def _unsigned(text: str, spot: Spot) -> float:
    """Whole numbers usually include the residue (TPP's `M[147]`), and others do not (Comet's)."""
    shift, share = float(text), added_mass(float(text), spot)
    readings = (shift, share) if "." in text else (share, shift)
    return next((mass for mass in readings if explain_as_common(mass, spot)), readings[0])
