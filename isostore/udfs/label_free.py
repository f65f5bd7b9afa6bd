"""Label-free ions in SQL: their isotopes, their area in a window, and their candidate peaks."""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa

from isostore.errors import QueryError
from isostore.numerics import Floats
from isostore.udfs import udf
from isostore.udfs.arrays import list_offsets, list_values, to_lists, to_numpy, to_structs
from isostore.udfs.traces import TRACE, to_scans

_PATTERN_PEAKS = 16
"""This many isotope peaks cover a peptide of 10 kDa."""
_CANDIDATE = (
    "STRUCT(rt_s DOUBLE, rt_start_s DOUBLE, rt_end_s DOUBLE, height DOUBLE, cosine DOUBLE, "
    "error_ppm DOUBLE, n_scans DOUBLE)"
)


@udf("VARCHAR", "INTEGER", "DOUBLE", returns="STRUCT(mz DOUBLE[], share DOUBLE[])")
def main_isotopes(peptidoform: pa.Array, charge: pa.Array, coverage: pa.Array) -> pa.Array:
    """The fewest consecutive isotope peaks of an ion that hold `coverage` of its pattern.

    Higgs et al. use 0.75. The lists are empty for an ion whose mass or charge is not known.
    """
    from isostore.chemistry import isotopes, masses

    distinct = peptidoform.dictionary_encode(null_encoding="encode")
    mass, counts = zip(*map(_mass_and_atoms, distinct.dictionary.to_pylist()), strict=True)
    rows, z = to_numpy(distinct.indices, np.int64), to_numpy(charge)[:, None]
    shares, offsets = (x[rows] for x in isotopes.patterns(np.array(counts), _PATTERN_PEAKS))
    mz = (np.array(mass)[rows, None] + offsets + z * masses.PROTON) / np.where(z, abs(z), np.nan)
    is_kept = isotopes.main_peaks(shares, to_numpy(coverage)) & np.isfinite(mz)
    starts = np.r_[0, np.cumsum(is_kept.sum(axis=1))]
    return to_structs(mz=to_lists(starts, mz[is_kept]), share=to_lists(starts, shares[is_kept]))


@udf(TRACE, "DOUBLE[]", "DOUBLE", "BOOLEAN", returns="STRUCT(area DOUBLE, centroid_s DOUBLE)")
def window_area(scans: pa.Array, mz: pa.Array, ppm: pa.Array, baseline: pa.Array) -> pa.Array:
    """The trapezoid area and the centroid time of the ion current within `ppm` of the sorted `mz`.

    The area is in intensity times seconds, above a linear baseline if `baseline` is true.
    """
    from isostore.kernels.fixed_window import window_areas

    areas, centroids = window_areas(
        to_scans(scans),
        list_offsets(scans),
        list_offsets(mz),
        list_values(mz),
        to_numpy(ppm),
        to_numpy(baseline, np.bool_, False),
    )
    return to_structs(area=areas, centroid_s=centroids)


@udf(TRACE, "DOUBLE[]", "DOUBLE[]", "DOUBLE", "DOUBLE", returns=f"{_CANDIDATE}[]")
def candidate_peaks(
    scans: pa.Array, mz: pa.Array, share: pa.Array, ppm: pa.Array, width_s: pa.Array
) -> pa.Array:
    """The tallest elution peaks of an ion whose isotopes lie at the sorted `mz`, with `share` each.

    `cosine` says how well a peak fits that pattern, and `n_scans` how many of its scans show the
    two strongest isotopes. `width_s` is a typical peak's width at its base; it sets the smoothing.
    """
    from isostore.kernels.ion_search import COLUMNS, search_ions

    isotopes, shares = list_offsets(mz), list_values(share)
    if not np.array_equal(isotopes, list_offsets(share)) or not np.all(shares >= 0):
        raise QueryError("candidate_peaks() needs a share of at least 0 for each m/z.")
    offsets, rows = search_ions(
        to_scans(scans),
        list_offsets(scans),
        isotopes,
        list_values(mz),
        shares,
        to_numpy(ppm),
        to_numpy(width_s, null=0),
    )
    return to_lists(offsets, to_structs(**dict(zip(COLUMNS, rows.T, strict=True))))


def _mass_and_atoms(text: str | None) -> tuple[float, Floats]:
    from isostore.chemistry import isotopes, proforma

    if text is None:
        return math.nan, isotopes.element_counts({})
    parsed = proforma.parse(text)
    return parsed.mass, isotopes.element_counts(parsed.composition, parsed.unknown_mass)
