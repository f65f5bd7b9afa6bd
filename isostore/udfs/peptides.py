"""Peptides in SQL: their canonical notation, sequence, formula and mass."""

from __future__ import annotations

from collections.abc import Callable

import pyarrow as pa

from isostore.chemistry import masses, proforma
from isostore.chemistry.peptidoform import Peptidoform
from isostore.udfs import udf
from isostore.udfs.arrays import from_numpy, to_numpy


@udf("VARCHAR", returns="VARCHAR")
def to_proforma(peptide: pa.Array) -> pa.Array:
    """A peptide as stored: `AM[Oxidation]K` for `AM[+16]K`, `_AM(ox)K_` or `AM[147]K`."""
    return _each(peptide, str, pa.string())


@udf("VARCHAR", returns="VARCHAR")
def peptide_formula(peptide: pa.Array) -> pa.Array:
    """A peptide's elemental composition, in ProForma's notation. NULL if part of it is unknown."""

    def formula(peptidoform: Peptidoform) -> str | None:
        composition = peptidoform.composition
        is_complete = abs(masses.mass(composition) - peptidoform.mass) < 1e-6
        return masses.formula(composition) if is_complete else None

    return _each(peptide, formula, pa.string())


@udf("VARCHAR", returns="DOUBLE")
def peptide_mass(peptide: pa.Array) -> pa.Array:
    """A peptide's neutral monoisotopic mass in Da. NULL if it has an ambiguous residue."""
    return _each(peptide, lambda peptidoform: peptidoform.mass, pa.float64())


@udf("VARCHAR", "INTEGER", returns="DOUBLE")
def peptide_mz(peptide: pa.Array, charge: pa.Array) -> pa.Array:
    """The monoisotopic m/z of a peptide that has taken up `charge` protons. NULL below charge 1."""
    protons = to_numpy(charge).copy()
    protons[protons < 1] = float("nan")
    return from_numpy(to_numpy(peptide_mass(peptide)) / protons + masses.PROTON)


def _each(texts: pa.Array, value: Callable[[Peptidoform], object], kind: pa.DataType) -> pa.Array:
    """A value of each peptide, worked out once for each distinct text. NaN becomes NULL."""
    encoded = texts.dictionary_encode()
    values = [value(proforma.parse(text)) for text in encoded.dictionary.to_pylist()]
    return pa.array(values, kind, from_pandas=True).take(encoded.indices)
