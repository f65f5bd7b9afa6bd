"""Multiplets in SQL: the expected peaks of an ion's channels, with or without a sequence."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isostore.errors import QueryError
from isostore.numerics import Array
from isostore.udfs import udf
from isostore.udfs.arrays import (
    equal_lists,
    in_row_order,
    list_offsets,
    list_values,
    to_lists,
    to_numpy,
    to_structs,
)

if TYPE_CHECKING:
    from isostore.chemistry.ms1_labels import Labelling, Scheme
    from isostore.chemistry.multiplets import Multiplets

MULTIPLET = """STRUCT(
    charge INTEGER, identified INTEGER, exchanged_after VARCHAR, f DOUBLE, mz DOUBLE[],
    channels STRUCT(
        channel VARCHAR, heavy_atoms INTEGER, deuterium INTEGER, mz DOUBLE[], share DOUBLE[],
        prolines INTEGER, proline_shift_da DOUBLE
    )[]
)"""

_CHANNEL_NAMES = {1: ("none",), 2: ("light", "heavy"), 3: ("light", "medium", "heavy")}


@udf("VARCHAR", "VARCHAR", returns="STRUCT(peptidoform VARCHAR, channel VARCHAR, flag VARCHAR)")
def strip_label(peptidoform: pa.Array, label: pa.Array) -> pa.Array:
    """A peptidoform without its MS1 label, the channel that it was in, and a flag for any problem.

    `label` is a built-in name or a `labels.definition`.
    """

    def describe(text: str | None, name: str | None) -> dict[str, str | None] | None:
        if text is None or name is None:
            return None
        read = _read(text, name)
        channel = None if read.channel is None else _scheme(name).channels[read.channel]
        return {"peptidoform": str(read.peptide), "channel": channel, "flag": read.flag}

    fields = pa.struct(dict.fromkeys(("peptidoform", "channel", "flag"), pa.string()))
    return pa.array(map(describe, peptidoform.to_pylist(), label.to_pylist()), fields)


@udf("VARCHAR", "VARCHAR", "VARCHAR", returns="VARCHAR")
def apply_label(peptidoform: pa.Array, label: pa.Array, channel: pa.Array) -> pa.Array:
    """A peptidoform, given without a label or in any channel, as it is in one channel."""

    def relabel(text: str, name: str, wanted: str) -> str:
        channels = _scheme(name).channels
        if wanted not in channels:
            raise QueryError(f"There is no channel {wanted!r}. Choose from {', '.join(channels)}.")
        return str(_read(text, name).in_channel(channels.index(wanted)))

    rows = zip(peptidoform.to_pylist(), label.to_pylist(), channel.to_pylist(), strict=True)
    return pa.array([None if None in row else relabel(*row) for row in rows], pa.string())


@udf("VARCHAR", "INTEGER", "VARCHAR", returns=MULTIPLET)
def multiplet(peptidoform: pa.Array, charge: pa.Array, label: pa.Array) -> pa.Array:
    """The exact isotope peaks of a peptidoform in each channel of a label, as the fits take them.

    The peptidoform may be in any channel, which becomes `identified` (from 0), or have no label.
    `mz` lists what `crop_scans` should keep. NULL if the channels would have the same mass.
    """
    from isostore.chemistry.multiplets import from_peptides

    charges = to_numpy(charge)
    is_given = to_numpy(peptidoform.is_valid(), np.bool_) & (charges > 0)
    pieces = []
    for name in pc.unique(label).drop_null().to_pylist():
        scheme = _scheme(name)
        rows = np.flatnonzero(is_given & to_numpy(pc.equal(label, name), np.bool_, False))
        read = [_read(text, name) for text in peptidoform.take(rows).to_pylist()]
        peaks = from_peptides(read, charges[rows], scheme)
        identified = pa.array([one.channel for one in read], pa.int32())
        ends = [one.peptide.sequence[-1] if scheme.exchanged_after else None for one in read]
        pieces.append(_pack(rows, peaks, charges[rows], scheme.channels, identified, ends))
    return in_row_order(pieces, len(label))


@udf("DOUBLE", "INTEGER", "DOUBLE[]", returns=MULTIPLET)
def averagine_multiplet(mz: pa.Array, charge: pa.Array, shifts_da: pa.Array) -> pa.Array:
    """A multiplet without a sequence, with the isotope pattern of averagine in every channel.

    `mz` is the light channel's monoisotopic m/z, and `shifts_da` how much heavier the others are.
    Up to three channels are `light`, `medium` and `heavy`; more are numbered from 1.
    """
    from isostore.chemistry.multiplets import from_averagine

    values, charges, counts = to_numpy(mz), to_numpy(charge), np.diff(list_offsets(shifts_da))
    is_given = to_numpy(shifts_da.is_valid(), np.bool_) & (charges > 0) & (values > 0)
    pieces = []
    for count in np.unique(counts[is_given]):
        rows = np.flatnonzero(is_given & (counts == count))
        shifts = list_values(shifts_da.take(rows)).reshape(len(rows), count)
        peaks = from_averagine(values[rows], charges[rows], np.pad(shifts, [(0, 0), (1, 0)]))
        names = _CHANNEL_NAMES.get(count + 1, tuple(str(c + 1) for c in range(count + 1)))
        unknown = pa.nulls(len(rows), pa.int32())
        pieces.append(_pack(rows, peaks, charges[rows], names, unknown, [None] * len(rows)))
    return in_row_order(pieces, len(mz))


@lru_cache(maxsize=64)
def _scheme(label: str) -> Scheme:
    from isostore.chemistry.ms1_labels import scheme

    try:
        return scheme(label)
    except ValueError as error:
        raise QueryError(f"Not an MS1 label: {error}.") from None


@lru_cache(maxsize=65_536)
def _read(peptidoform: str, label: str) -> Labelling:
    from isostore.chemistry.skeletons import parse_by_skeleton

    return _scheme(label).read(parse_by_skeleton(peptidoform))


def _pack(
    rows: Array,
    peaks: Multiplets,
    charges: Array,
    names: tuple[str, ...],
    identified: pa.Array,
    exchanged_after: list[str | None],
) -> tuple[Array, pa.Array]:
    """Pack multiplets as structs, leaving out the rows whose channels do not differ in mass."""
    from isostore.chemistry.ms1_labels import LEAST_SHIFT_DA
    from isostore.chemistry.multiplets import PEAKS, sought_mz

    channels = to_structs(
        channel=pa.array(names, pa.string()).take(np.tile(np.arange(len(names)), len(rows))),
        heavy_atoms=peaks.heavy_atoms.ravel(),
        deuterium=peaks.deuterium.ravel(),
        mz=equal_lists(peaks.mz.ravel(), peaks.deuterium.size, PEAKS),
        share=equal_lists(peaks.share.ravel(), peaks.deuterium.size, PEAKS),
        prolines=peaks.prolines.ravel(),
        proline_shift_da=peaks.proline_shift_da.ravel(),
    )
    packed = to_structs(
        charge=charges.astype(np.int32),
        identified=identified,
        exchanged_after=pa.array(exchanged_after, pa.string()),
        f=pa.nulls(len(rows), pa.float64()),
        mz=to_lists(*sought_mz(peaks, charges)),
        channels=equal_lists(channels, len(rows), len(names)),
    )
    masses = np.sort(peaks.mz[..., 0], axis=1) * charges[:, None]
    is_valid = np.isfinite(masses).all(axis=1) & (np.diff(masses) >= LEAST_SHIFT_DA).all(axis=1)
    return (rows, packed) if is_valid.all() else (rows[is_valid], packed.filter(is_valid))
