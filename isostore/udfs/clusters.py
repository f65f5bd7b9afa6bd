"""Isotope clusters in SQL."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isostore.errors import QueryError
from isostore.udfs import udf
from isostore.udfs.arrays import list_offsets, list_values, to_lists, to_structs
from isostore.udfs.centroid import centroid

METHODS = ("refined", "rapid")
HIGHEST_CHARGE = 30
HIGHEST_PPM = 1000


@udf(
    *("DOUBLE[]", "DOUBLE[]", "BOOLEAN", "VARCHAR", "DOUBLE", "INTEGER"),
    returns="STRUCT(monoisotopic_mass DOUBLE, charge INTEGER, intensity DOUBLE, score DOUBLE, "
    "n_peaks INTEGER, n_missing INTEGER)[]",
)
def find_isotope_clusters(
    mz: pa.Array,
    intensity: pa.Array,
    is_centroid: pa.Array,
    method: pa.Array,
    ppm: pa.Array,
    max_charge: pa.Array,
) -> pa.Array:
    """The isotope clusters of a spectrum sorted by m/z. A profile is centroided first.

    `method` ('refined' or 'rapid'), `ppm` and `max_charge` must be constants. The macro
    `deisotope` gives them defaults.
    """
    from isostore.kernels.isotope_clusters import find_clusters

    settings = _settings(method, ppm, max_charge)
    centres, heights = centroid(mz, intensity, is_centroid).flatten()
    found = find_clusters(
        list_offsets(centres), list_values(centres), list_values(heights), *settings
    )
    clusters = to_structs(
        monoisotopic_mass=found.mass,
        charge=found.charge.astype(np.int32),
        intensity=found.intensity,
        score=found.score,
        n_peaks=found.peaks.astype(np.int32),
        n_missing=found.missing.astype(np.int32),
    )
    return to_lists(np.searchsorted(found.row, np.arange(len(mz) + 1)), clusters)


def _settings(*columns: pa.Array) -> tuple[float, int, bool]:
    distinct = [pc.unique(column).to_pylist() for column in columns]
    if any(len(values) != 1 or None in values for values in distinct):
        raise QueryError("find_isotope_clusters() needs constants for method, ppm and max_charge.")
    (method,), (ppm,), (max_charge,) = distinct
    if method not in METHODS or not 0 < ppm <= HIGHEST_PPM or not 0 < max_charge <= HIGHEST_CHARGE:
        raise QueryError(
            f"find_isotope_clusters() takes the method {' or '.join(map(repr, METHODS))}, "
            f"a ppm above 0 and up to {HIGHEST_PPM}, and a max_charge of 1 to {HIGHEST_CHARGE}."
        )
    return ppm, max_charge, method == "refined"
