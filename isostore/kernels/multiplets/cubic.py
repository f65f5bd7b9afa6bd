"""The `cubic` method (Yoon, 2016, section 3.3): a triplet's clusters, deconvolved scan by scan.

Each cluster grows peak by peak while its shape improves. Where the clusters lie d peaks apart and
overlap, the peaks k, k + d, k + 2d and k + 3d give a cubic in the heavy ratio (equation 6) and then
a quadratic in the medium one (equation 3). Of their roots, the pair is taken whose three clusters
best follow the theoretical pattern (equation 7).
"""

from __future__ import annotations

import math

import numpy as np

from isostore.chemistry.multiplets import PUBLISHED_PEAKS
from isostore.compiling import inner, kernel
from isostore.kernels.multiplets.batch import Batch, Records
from isostore.kernels.multiplets.cluster_shape import (
    MAX_SHAPE_ERROR,
    peaks_apart,
    shape_error,
    total,
)
from isostore.kernels.multiplets.quadratic import deconvolve_pair
from isostore.kernels.traces import Scans, tallest_near
from isostore.numerics import Floats

ISOTOPE_STEP = 1.00235
"""The thesis' distance between isotope peaks, in Da."""


@kernel(error_model="numpy")
def cubic_amounts(batch: Batch, ppm: float) -> Floats:
    """Sum each of the three clusters in each scan. A rejected scan is NaN."""
    amounts = np.full((len(batch.scans.rt_s), 3), np.nan)
    clusters = np.zeros((3, PUBLISHED_PEAKS))
    for index in range(len(batch.ions)):
        channels, charge = batch.channels[index], batch.ions[index]["charge"]
        theory = channels[0]["share"]
        gaps = (peaks_apart(channels, 0, 1, charge), peaks_apart(channels, 1, 2, charge), 0)
        for scan in range(batch.starts[index], batch.starts[index + 1]):
            for c in range(3):
                max_peaks = gaps[c] if 0 < gaps[c] < PUBLISHED_PEAKS else PUBLISHED_PEAKS
                mz = channels[c]["mz"][0]
                _grow_cluster(
                    batch.scans,
                    scan,
                    mz,
                    ISOTOPE_STEP / charge,
                    ppm,
                    theory,
                    max_peaks,
                    clusters[c],
                )
            if gaps[0] == gaps[1]:
                for k in range(min(gaps[0], PUBLISHED_PEAKS - gaps[0])):
                    _deconvolve_triplet(clusters, k, gaps[0], theory[k + gaps[0]] / theory[k])
            if _has_good_shapes(clusters, theory) and not _continues_a_lighter_ion(
                batch.scans, scan, channels, charge, ppm, clusters
            ):
                for c in range(3):
                    amounts[scan, c] = total(clusters[c])
    return amounts


@inner
def _grow_cluster(
    scans: Scans,
    scan: int,
    mz: float,
    step: float,
    ppm: float,
    theory: Floats,
    max_peaks: int,
    cluster: Floats,
) -> None:
    """Fill a cluster from its monoisotopic m/z, taking at each step the peak that fits best."""
    for k in range(len(cluster)):
        cluster[k] = 0.0
    best = 1.0
    for k in range(max_peaks):
        chosen = -1
        for peak in range(scans.offsets[scan], scans.offsets[scan + 1]):
            if abs(scans.mz[peak] - mz) <= mz * ppm * 1e-6:
                cluster[k] = scans.intensity[peak]
                # One peak has no shape, so the nearest starts the cluster.
                value = shape_error(cluster, theory) + (k == 0) * abs(scans.mz[peak] - mz) * 1e-9
                if value <= best + 1e-15:
                    best, chosen = value, peak
        if chosen < 0:
            cluster[k] = 0.0
            return
        cluster[k], mz = scans.intensity[chosen], scans.mz[chosen] + step


@inner
def _deconvolve_triplet(clusters: Floats, k: int, d: int, isotope_ratio: float) -> None:
    """Deconvolve peak k of the medium and heavy clusters, which overlaps a lighter one's peak k +
    d.

    `isotope_ratio` is the theoretical T(k + d) / T(k). alpha is medium / light, and beta heavy /
    light.
    """
    light, medium, heavy = clusters[0], clusters[1], clusters[2]
    if light[k] == 0:
        medium[k], medium[k + d], heavy[k], heavy[k + d] = deconvolve_pair(
            medium[k], heavy[k], heavy[k + d], isotope_ratio
        )
        return
    second, third, fourth = medium[k] / light[k], heavy[k] / light[k], heavy[k + d] / light[k]
    least_error, best = np.inf, (second, third)
    for beta in _real_roots(-third, second * fourth, -fourth * fourth):
        root = math.sqrt(max(second * second - 4 * (third - beta), 0.0))
        for alpha in ((second + root) / 2, (second - root) / 2):
            error = (isotope_ratio - (second - alpha)) ** 2
            error += _ratio_error(isotope_ratio, alpha, third - beta) + _ratio_error(
                isotope_ratio, beta, fourth
            )
            if error < least_error:
                least_error, best = error, (min(alpha, second), min(beta, third))
    alpha, beta = best
    light[k + d], medium[k + d] = (second - alpha) * light[k], (third - beta) * light[k]
    medium[k], heavy[k] = alpha * light[k], beta * light[k]


@inner
def _ratio_error(isotope_ratio: float, head: float, rest: float) -> float:
    """One cluster's term of equation 7. A cluster may be absent, but not negative."""
    if head > 0:
        return (isotope_ratio - rest / head) ** 2
    return isotope_ratio**2 if head == 0 and rest == 0 else np.inf


@inner
def _real_roots(a: float, b: float, c: float) -> tuple[float, float, float]:
    """The roots of x^3 + a x^2 + b x + c, for a <= 0. A complex pair gives its real part twice."""
    q, r = (a * a - 3 * b) / 9, (2 * a**3 - 9 * a * b + 27 * c) / 54
    if r * r < q**3:
        angle = (math.acos(r / math.sqrt(q**3)) + 2 * math.pi) / 3
        first = -2 * math.sqrt(q) * math.cos(angle) - a / 3
    else:
        u = -math.copysign((abs(r) + math.sqrt(r * r - q**3)) ** (1 / 3), r)
        first = u + (q / u if u != 0 else 0.0) - a / 3
    if c == 0 and b == 0:
        return -a, 0.0, 0.0
    # The other two from their sum and product, which keeps the digits of small ones.
    product = -c / first
    half = (b - product) / first / 2
    larger = half + math.copysign(math.sqrt(max(half * half - product, 0.0)), half)
    return first, larger, product / larger if half * half > product else half


@inner
def _has_good_shapes(clusters: Floats, theory: Floats) -> bool:
    """Whether every cluster with at least half the largest one's sum has the right shape."""
    largest = max(total(clusters[0]), total(clusters[1]), total(clusters[2]))
    for c in range(3):
        if (
            total(clusters[c]) >= largest / 2
            and shape_error(clusters[c], theory) >= MAX_SHAPE_ERROR
        ):
            return False
    return True


@inner
def _continues_a_lighter_ion(
    scans: Scans, scan: int, channels: Records, charge: int, ppm: float, clusters: Floats
) -> bool:
    """Whether a cluster fits better as one that starts at an unexplained peak 1 Da lower."""
    theory, longer = channels[0]["share"], np.zeros(PUBLISHED_PEAKS)
    for c in range(3):
        longer[0] = tallest_near(scans, scan, channels[c]["mz"][0] - ISOTOPE_STEP / charge, ppm)
        for lighter in range(c):
            k = peaks_apart(channels, lighter, c, charge) - 1
            if 0 <= k < PUBLISHED_PEAKS:
                longer[0] -= max(clusters[lighter, k], total(clusters[lighter]) * theory[k])
        for k in range(1, PUBLISHED_PEAKS):
            longer[k] = clusters[c, k - 1]
        if longer[0] > 0 and longer[1] > 0:
            value = shape_error(longer, theory)
            if value < MAX_SHAPE_ERROR and value < shape_error(clusters[c], theory):
                return True
    return False
