"""What the published methods share: finding a peak, and judging an isotope cluster's shape."""

from __future__ import annotations

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.compiling import inner
from isostore.kernels.multiplets.records import Records
from isostore.kernels.traces import Scans
from isostore.numerics import Floats

SHAPE_LIMIT = 0.2
"""A cluster with a larger `misfit` is not the peptide's."""


@inner
def tallest_near(scans: Scans, scan: int, mz: float, ppm: float) -> float:
    """The height of the tallest peak within `ppm` of an m/z, or 0."""
    height = 0.0
    for peak in range(scans.offsets[scan], scans.offsets[scan + 1]):
        if abs(scans.mz[peak] - mz) <= mz * ppm * 1e-6:
            height = max(height, scans.intensity[peak])
    return height


@inner
def misfit(cluster: Floats, theory: Floats) -> float:
    """The least-squares fit value: sum (T - N I)^2 / sum T^2, at the best scale N. From 0 to 1."""
    product = own = theoretical = 0.0
    for k in range(len(cluster)):
        product += cluster[k] * theory[k]
        own += cluster[k] ** 2
        theoretical += theory[k] ** 2
    return 1 - product**2 / (own * theoretical) if own > 0 else 1.0


@inner
def total(values: Floats) -> float:
    """The sum. It compiles quicker than NumPy's."""
    result = 0.0
    for value in values:
        result += value
    return result


@inner
def peaks_apart(channels: Records, lighter: int, heavier: int, charge: int) -> int:
    """How many isotope peaks lie between the monoisotopic peaks of two channels."""
    distance = (channels[heavier]["mz"][0] - channels[lighter]["mz"][0]) * charge
    return round(distance / NEUTRON_SHIFT)
