"""Turn a column of peptides, in any engine's notation, into sequences, ProForma and masses.

What a modification means depends only on its residue and on whether that ends the peptide. So the
column is cut into residues, each with its brackets, and only the few hundred distinct ones are
parsed. The rest is array work. A peptide that cannot be cut up so is parsed whole.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from isostore.chemistry import masses, proforma
from isostore.chemistry.fixed import FixedModification, Rules, with_fixed
from isostore.chemistry.peptidoform import Peptidoform
from isostore.errors import OptionError
from isostore.readers.source import Source

_CHUNK_ROWS = 20_000  # keeps the arrays of single letters within the processor's cache
_FILLER = "G"  # stands for the rest of a peptide, beside a residue that is parsed alone
_FLANKED = re.compile(r"^(?:\[[A-Z-]*\]|[A-Z-])\.(.+)\.(?:\[[A-Z-]*\]|[A-Z-])$")
_MODIFICATION = re.compile(r"\[[^\]]*\]-?|\((?:[^()]|\([^()]*\))*\)|^_|_$")

TAG = re.compile(r"[A-Z]?(?:\((?:[^()]|\([^()]*\))*\)|\[(?:[^\[\]]|\[[^\[\]]*\])*\])")
"""A pair of brackets, with the residue before it."""


class _Parsed(NamedTuple):
    sequence: pa.Array
    peptidoform: pa.Array
    mass: NDArray[np.float64]


def resolve(
    source: Source,
    texts: pa.Array | pa.ChunkedArray,
    fixed: Sequence[str | FixedModification] = (),
    keep_unreadable: bool = False,
) -> pa.Table:
    """The `sequence`, canonical `peptidoform` and neutral `mass` of each text, row for row.

    `fixed` are the fixed modifications that the file states; those of `--fixed-mod` are added.
    A text that is no peptide is an error, or with `keep_unreadable` stays as it is, without mass.
    """
    rules, family = fixed_rules(source, fixed), label_family(source)
    encoded = pa.chunked_array(texts).cast(pa.string()).combine_chunks().dictionary_encode()
    distinct = encoded.dictionary
    if tags := source.inferred_tags:
        distinct = pa.array(
            [with_inferred_tags(t, tags) for t in distinct.to_pylist()], pa.string()
        )
    chunks = []
    for start in range(0, max(len(distinct), 1), _CHUNK_ROWS):
        chunk = distinct.slice(start, _CHUNK_ROWS)
        try:
            parsed = _parse_column(chunk, rules, family, keep_unreadable)
        except proforma.PeptideError as error:
            raise source.error(f"{error}.") from None
        mass = pa.array(parsed.mass, mask=np.isnan(parsed.mass))
        chunks.append(pa.table([parsed.sequence, parsed.peptidoform, mass], _Parsed._fields))
    return pa.concat_tables(chunks).combine_chunks().take(encoded.indices)


def with_inferred_tags(text: str, tags: Mapping[str, str]) -> str:
    """A peptide in which some tags, each with its residue, are replaced."""
    if not any(tag in text for tag in tags):
        return text
    return TAG.sub(lambda found: tags.get(found[0], found[0]), text)


def fixed_rules(source: Source, stated: Sequence[str | FixedModification] = ()) -> Rules:
    """The user's fixed modifications, then those that the file states."""
    try:
        rules = [proforma.parse_fixed(text) for text in source.options.fixed_mod]
    except ValueError as error:
        raise OptionError(f"--fixed-mod: {error}.") from None
    try:
        rules += [proforma.parse_fixed(rule) if isinstance(rule, str) else rule for rule in stated]
    except ValueError as error:
        raise source.error(f"its fixed modifications cannot be read: {error}.") from None
    return tuple(dict.fromkeys(rules))


def label_family(source: Source) -> str:
    """What the Unimod names of the label in use start with: `mtraq` for `mtraq3`."""
    return re.sub(r"\d+$", "", source.label.name.lower()) if source.label else ""


def _parse_column(texts: pa.Array, rules: Rules, family: str, keep_unreadable: bool) -> _Parsed:
    bare = pc.utf8_trim_whitespace(texts)
    if pc.any(pc.match_substring_regex(bare, r"^(_|.\.)")).as_py():
        bare = pc.replace_substring_regex(bare, proforma.FLANKS, r"\1\2")
    parsed = _parse_by_residue(bare, rules, family)
    is_left = np.isnan(parsed.mass)
    if not is_left.any():
        return parsed
    rest = [_parse(t, rules, family, keep_unreadable) for t in texts.filter(is_left).to_pylist()]
    sequences, peptidoforms, parsed.mass[is_left] = zip(*rest, strict=True)
    return _Parsed(
        pc.replace_with_mask(parsed.sequence, pa.array(is_left), pa.array(sequences)),
        pc.replace_with_mask(parsed.peptidoform, pa.array(is_left), pa.array(peptidoforms)),
        parsed.mass,
    )


def _parse(text: str, rules: Rules, family: str, keep_unreadable: bool) -> tuple[str, str, float]:
    try:
        peptidoform = with_fixed(proforma.parse(text, family), rules, family)
    except proforma.PeptideError:
        if not keep_unreadable:
            raise
        return _sequence_of_unreadable(text), text, math.nan
    return peptidoform.sequence, str(peptidoform), peptidoform.mass


def _sequence_of_unreadable(text: str) -> str:
    """The residues of a text that is no peptide to isostore, or else the whole text, as for Pep12.

    They are still known if only a modification is unknown, or if modified residues are in lower
    case, as in Proteome Discoverer's [K].aAISQLr.[S].
    """
    letters = _MODIFICATION.sub("", _FLANKED.sub(r"\1", text))
    return letters.upper() if letters.isascii() and letters.isalpha() else text


def _parse_by_residue(texts: pa.Array, rules: Rules, family: str) -> _Parsed:
    """Parse all texts at once. The mass is NaN for one that must be parsed whole."""
    pieces, first_pieces = _cut(texts)
    encoded = pieces.dictionary_encode()
    kinds = encoded.indices.to_numpy() * 4  # the two low bits: starts the peptide, ends it
    kinds[first_pieces[:-1]] += 2
    kinds[first_pieces[1:] - 1] += 1

    count = 4 * len(encoded.dictionary)
    letters, canonical, residue_masses = [""] * count, [""] * count, np.full(count, np.nan)
    for kind in np.flatnonzero(np.bincount(kinds)).tolist():
        before, after = ("" if kind & 2 else _FILLER), ("" if kind & 1 else _FILLER)
        piece = encoded.dictionary[kind // 4].as_py()
        if found := _residue(before, piece, after, rules, family):
            letters[kind], canonical[kind], residue_masses[kind] = found

    def joined(texts_of_kinds: list[str]) -> pa.Array:
        parts = pa.array(texts_of_kinds, pa.string()).take(kinds)
        return _recut(parts, _offsets(parts)[first_pieces])

    total = np.add.reduceat(residue_masses[kinds], first_pieces[:-1]) if len(texts) else np.zeros(0)
    return _Parsed(joined(letters), joined(canonical), total + masses.mass(masses.WATER))


@lru_cache(maxsize=16_384)
def _residue(
    before: str, piece: str, after: str, rules: Rules, family: str
) -> tuple[str, str, float] | None:
    """The letter, ProForma and mass of one residue, if it can be understood by itself."""
    if re.search(r"[<{]|^\s|\s$", piece) or piece.count(".") > len(re.findall(r"\.[\d(]", piece)):
        return None
    try:
        written = proforma.parse(before + piece + after, family)
    except proforma.PeptideError:
        return None
    if written.unplaced or len(written.sequence) != len(before + after) + 1:
        return None
    position = len(before) + 1
    own = {position, *([] if before else [0]), *([] if after else [position + 1])}
    if any(where not in own for where, _ in written.modifications):
        return None
    letter = written.sequence[position - 1]
    alone = Peptidoform(
        letter,
        tuple(
            (where - len(before), modification)
            for where, modification in with_fixed(written, rules, family).modifications
            if where in own
        ),
    )
    return letter, str(alone), alone.mass - masses.mass(masses.WATER)


def _cut(texts: pa.Array) -> tuple[pa.Array, NDArray[np.intp]]:
    """All texts cut before each residue but the first, and where each one's pieces start."""
    texts = pc.if_else(pc.equal(texts, ""), "?", texts)  # so that each has a piece
    offsets = _offsets(texts)
    data = np.frombuffer(texts.buffers()[2] or b"", np.uint8)[: offsets[-1]]
    steps = (data == ord("[")).view(np.int8) + (data == ord("("))
    steps -= (data == ord("]")) | (data == ord(")"))
    is_cut = (data >= ord("A")) & (data <= ord("Z")) & (np.cumsum(steps, dtype=np.int8) == 0)
    residues = np.append(np.flatnonzero(is_cut), len(data))
    first_residues = residues[np.searchsorted(residues, offsets[:-1])]
    is_cut[first_residues[first_residues < len(data)]] = False
    is_cut[offsets[:-1]] = True
    cuts = np.append(np.flatnonzero(is_cut), len(data))
    return _recut(texts, cuts), np.searchsorted(cuts, offsets)


def _offsets(texts: pa.Array) -> NDArray[np.int32]:
    return np.frombuffer(texts.buffers()[1], np.int32)[: len(texts) + 1]


def _recut(texts: pa.Array, offsets: NDArray[np.integer]) -> pa.Array:
    """The same bytes, divided into texts at other places."""
    bounds = pa.py_buffer(offsets.astype(np.int32))
    return pa.StringArray.from_buffers(len(offsets) - 1, bounds, texts.buffers()[2])
