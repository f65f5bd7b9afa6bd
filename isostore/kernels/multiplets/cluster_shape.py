"""The shape and spacing of isotope clusters, as the published methods judge them."""

from __future__ import annotations

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.compiling import inner
from isostore.kernels.multiplets.batch import Records
from isostore.numerics import Floats

MAX_SHAPE_ERROR = 0.2
"""A cluster with a larger `shape_error` is not the peptide's."""


@inner
def shape_error(cluster: Floats, theory: Floats) -> float:
    """The papers' fit value, from 0 (perfect) to 1: sum (T - N I)^2 / sum T^2.

    T is the theoretical pattern, I the observed cluster, and N the scale that minimises the value.
    """
    product = own = theoretical = 0.0
    for k in range(len(cluster)):
        product += cluster[k] * theory[k]
        own += cluster[k] ** 2
        theoretical += theory[k] ** 2
    return 1 - product**2 / (own * theoretical) if own > 0 else 1.0


@inner
def total(values: Floats) -> float:
    """The sum. The loop compiles faster than NumPy's `sum`."""
    result = 0.0
    for value in values:
        result += value
    return result


@inner
def peaks_apart(channels: Records, lighter: int, heavier: int, charge: int) -> int:
    """How many isotope peaks lie between the monoisotopic peaks of two channels."""
    distance = (channels[heavier]["mz"][0] - channels[lighter]["mz"][0]) * charge
    return round(distance / NEUTRON_SHIFT)
