"""Turn reporter intensities into amounts: correct for impurities, and sum an ion's spectra.

Matrices have a row for each spectrum and a column for each channel. NaN is a reporter that was not
seen.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isostore.numerics import Floats, Ints

ZERO_SHARE = 1e-12
"""An amount below this share of its spectrum's strongest reporter is a rounded zero."""
MAX_ITERATIONS = 100
"""The limit on rounds of fitting the scales of spectra and the amounts of channels in turn."""


class IonSums(NamedTuple):
    """Summed reporters, with a row for each ion."""

    intensity: Floats
    """Each channel's sum over the spectra, scaled up for the spectra that lack the channel."""
    observed: Floats
    """Each channel's plain sum."""
    effective_spectra: Floats
    """The number of equally strong spectra that would average noise as well as the ion's do."""


def unmix(observed: Floats, mixing: Floats) -> Floats:
    """Amounts x >= 0 that best give `observed[i] = mixing[i] @ x`, by least squares.

    This is equation 1 of Lin et al. 2006, solved non-negatively. An unseen reporter is below the
    detection limit, not zero, so its equation and its amount are left out. An amount that its
    neighbours' impurities explain in full is NaN.
    """
    is_seen = observed > 0
    systems = np.where(is_seen[:, :, None] & is_seen[:, None, :], mixing, np.eye(mixing.shape[-1]))
    right_sides = np.where(is_seen, observed, 0)
    amounts = np.linalg.solve(systems, right_sides[:, :, None])[:, :, 0]
    zero = ZERO_SHARE * right_sides.max(axis=1, keepdims=True, initial=0)
    for row in np.flatnonzero((amounts < -zero).any(axis=1)):
        from scipy.optimize import nnls

        amounts[row] = nnls(systems[row], right_sides[row])[0]
    return np.where(amounts > zero, amounts, np.nan)


def sum_by_ion(intensity: Floats, offsets: Ints) -> IonSums:
    """Add up the spectra `offsets[i]:offsets[i + 1]` of each ion i.

    A plain sum would understate a channel that some spectra lack. So intensity = scale of the
    spectrum x amount of the channel is fitted to the reporters that were seen (by Poisson
    likelihood, with scales that add up to 1). Where nothing is lacking, that is the plain sum.
    """
    ion = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    is_seen = intensity > 0
    values = np.where(is_seen, intensity, 0)
    observed = _sums(values, ion, len(offsets) - 1)
    totals = values.sum(axis=1, keepdims=True)

    amounts = observed.copy()
    has_gap = ((observed[ion] > 0) & ~is_seen & (totals > 0)).any(axis=1)
    rows = np.isin(ion, ion[has_gap])
    ions_with_gaps, members = np.unique(ion[rows], return_inverse=True)
    amounts[ions_with_gaps] = _fit_amounts(
        observed[ions_with_gaps], totals[rows], is_seen[rows], members
    )

    squares = _sums(totals**2, ion, len(observed))[:, 0]
    return IonSums(
        np.where(observed > 0, amounts, np.nan),
        np.where(observed > 0, observed, np.nan),
        _divide(observed.sum(axis=1) ** 2, squares),
    )


def _fit_amounts(observed: Floats, totals: Floats, is_seen: NDArray[np.bool_], ion: Ints) -> Floats:
    """Fit intensity = scale * amount to the seen reporters, by iterative proportional fitting."""
    amounts = observed
    for _ in range(MAX_ITERATIONS):
        scales = _divide(totals, (amounts[ion] * is_seen).sum(axis=1, keepdims=True))
        scales /= _sums(scales, ion, len(observed))[ion]
        amounts, previous = _divide(observed, _sums(scales * is_seen, ion, len(observed))), amounts
        if np.array_equal(amounts, previous):
            break
    return amounts


def _sums(values: Floats, group: Ints, groups: int) -> Floats:
    """The sum of each group's rows."""
    width = values.shape[1]
    cells = (group[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, values.ravel(), groups * width).reshape(groups, width).astype(float)


def _divide(numerator: Floats, denominator: Floats) -> Floats:
    """A quotient that is 0 where the divisor is."""
    return np.divide(numerator, denominator, out=np.zeros(numerator.shape), where=denominator > 0)
