"""The statistics of Multi-Q (Lin et al. 2006, step 3).

Most peptides do not change, so their ratios form one bell. A Gaussian fitted to the histogram of
the ratios (equation 3) gives the normalisation factor and the low-intensity limit. A protein's
ratio is the mean of its peptides' ratios (equations 4 and 5).

Ratios and intensities are linear, as in the paper. NaN is missing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.numerics import SD_PER_MAD, Floats

FEWEST_TO_FIT = 30
"""Fewer ratios make no histogram: their median and its absolute deviation stand in for the fit."""
HISTOGRAM_REACH = 5
"""The histogram spans this many robust standard deviations on each side of the median."""
OUTLIER_SIGMAS = 3


class Gaussian(NamedTuple):
    """A bell curve. The paper's normalisation factor is 1 / `mode`."""

    mode: float
    sigma: float


class ProteinRatio(NamedTuple):
    """A protein's ratio, the standard deviation of its peptides' ratios, and their number."""

    ratio: float
    sd: float
    n: int


def fit_gaussian(ratios: Floats) -> Gaussian:
    """Fit equation 3 to the histogram of the ratios by least squares. NaN if there are none."""
    from scipy.optimize import least_squares

    ratios = ratios[np.isfinite(ratios)]
    if not len(ratios):
        return Gaussian(np.nan, np.nan)
    median = float(np.median(ratios))
    spread = SD_PER_MAD * float(np.median(np.abs(ratios - median)))
    if len(ratios) < FEWEST_TO_FIT or spread <= 1e-9 * abs(median):
        return Gaussian(median, spread)

    width = 2 / len(ratios) ** (1 / 3)  # in robust standard deviations; finer as ratios grow many
    reach = int(HISTOGRAM_REACH / width)
    centres = np.arange(-reach, reach + 1) * width
    edges = np.append(centres - width / 2, centres[-1] + width / 2)
    counts = np.histogram((ratios - median) / spread, edges)[0]

    def misfit(curve: Floats) -> Floats:
        height, mode, sigma = curve
        return height * np.exp(-0.5 * ((centres - mode) / sigma) ** 2) - counts / counts.max()

    _, mode, sigma = least_squares(
        misfit,
        x0=(1, centres[counts.argmax()], 1),
        bounds=((0, edges[0], width / 4), (np.inf, edges[-1], HISTOGRAM_REACH)),
    ).x
    return Gaussian(float(median + mode * spread), float(sigma * spread))


def low_intensity_limit(channels: Floats, reference: Floats) -> float:
    """The mean intensity of the ratios beyond three sigma of their channel's Gaussian (step 3.2).

    `channels` has a row a spectrum and a column a channel; `reference` has the denominators. A
    ratio's intensity is the mean of its two reporters. Only outliers weaker than the median ratio
    count, since strong ones are real changes, not noise. NaN if there is no such outlier.
    """
    weak_outliers = [np.empty(0)]
    for channel in channels.T:
        is_pair = (channel > 0) & (reference > 0)
        if is_pair.sum() < FEWEST_TO_FIT:
            continue
        ratios = channel[is_pair] / reference[is_pair]
        intensities = (channel[is_pair] + reference[is_pair]) / 2
        mode, sigma = fit_gaussian(ratios)
        is_outlier = (np.abs(ratios - mode) > OUTLIER_SIGMAS * sigma) & ~np.isclose(ratios, mode)
        weak_outliers.append(intensities[is_outlier & (intensities < np.median(intensities))])
    pooled = np.concatenate(weak_outliers)
    return float(pooled.mean()) if len(pooled) else np.nan


def protein_ratio(channel: Floats, reference: Floats, weighted: bool = True) -> ProteinRatio:
    """Equations 4 and 5, from each peptide's normalised intensities in two channels.

    A peptide's weight is the sum of the two, or 1 if not `weighted`. One that lacks either is left
    out. The ratio is NaN without peptides, and the standard deviation with fewer than two.
    """
    is_pair = (channel > 0) & (reference > 0)
    ratios = channel[is_pair] / reference[is_pair]
    if len(ratios) < 2:
        return ProteinRatio(float(ratios[0]) if len(ratios) else np.nan, np.nan, len(ratios))
    weights = channel[is_pair] + reference[is_pair] if weighted else np.ones(len(ratios))
    weights = weights / weights.sum()
    ratio = weights @ ratios
    # The denominator is (n - 1) / n for equal weights.
    variance = weights @ (ratios - ratio) ** 2 / (weights @ (1 - weights))
    return ProteinRatio(float(ratio), float(np.sqrt(variance)), len(ratios))
