"""The `quadratic` method (Yoon et al., 2010): a pair's clusters, deconvolved scan by scan.

With clusters d peaks apart and a ratio x, the peaks k, k + d and k + 2d are L(k), L(k + d) + x L(k)
and x L(k + d). So x solves I(k) x^2 - I(k + d) x + I(k + 2d) = 0, without the theoretical pattern.
The other root is L(k + d) / L(k). The paper's test for the right root always passes the larger one;
here the root is taken whose partner lies nearer the theoretical value.
"""

from __future__ import annotations

import math

import numpy as np

from isostore.chemistry.multiplets import PUBLISHED_PEAKS
from isostore.compiling import inner, kernel
from isostore.kernels.multiplets.batch import Batch
from isostore.kernels.multiplets.cluster_shape import (
    MAX_SHAPE_ERROR,
    peaks_apart,
    shape_error,
    total,
)
from isostore.kernels.traces import tallest_near
from isostore.numerics import Floats


@kernel(error_model="numpy")
def quadratic_amounts(batch: Batch, ppm: float) -> Floats:
    """Sum both clusters in each scan. A scan in which neither has the right shape is NaN."""
    amounts = np.full((len(batch.scans.rt_s), 2), np.nan)
    light, heavy = np.zeros(PUBLISHED_PEAKS), np.zeros(PUBLISHED_PEAKS)
    for index in range(len(batch.ions)):
        channels = batch.channels[index]
        theory = channels[0]["share"]
        d = peaks_apart(channels, 0, 1, batch.ions[index]["charge"])
        for scan in range(batch.starts[index], batch.starts[index + 1]):
            for k in range(PUBLISHED_PEAKS):
                is_own = not 0 < d < PUBLISHED_PEAKS or k < d
                light[k] = is_own * tallest_near(batch.scans, scan, channels[0]["mz"][k], ppm)
                heavy[k] = tallest_near(batch.scans, scan, channels[1]["mz"][k], ppm)
            for k in range(min(d, PUBLISHED_PEAKS - d)):
                isotope_ratio = theory[k + d] / theory[k]
                light[k], light[k + d], heavy[k], heavy[k + d] = deconvolve_pair(
                    light[k], heavy[k], heavy[k + d], isotope_ratio
                )
            if min(shape_error(light, theory), shape_error(heavy, theory)) < MAX_SHAPE_ERROR:
                amounts[scan, 0], amounts[scan, 1] = total(light), total(heavy)
    return amounts


@inner
def deconvolve_pair(
    first: float, shared: float, last: float, isotope_ratio: float
) -> tuple[float, float, float, float]:
    """Split the peaks k, k + d and k + 2d into L(k), L(k + d), H(k) and H(k + d).

    `isotope_ratio` is the theoretical T(k + d) / T(k), which chooses between the two roots.
    """
    if first == 0:
        return 0.0, 0.0, shared, last
    discriminant = shared * shared - 4 * first * last
    if discriminant <= 0:
        ratio = math.sqrt(last / first)
    else:
        larger = (shared + math.sqrt(discriminant)) / (2 * first)
        smaller = last / (first * larger)
        ratio = larger if abs(smaller - isotope_ratio) <= abs(larger - isotope_ratio) else smaller
    light = (first + shared + last) / (1 + ratio)
    lighter_part, heavier_part = min(first, light), min(last, light * ratio)
    return lighter_part, light - lighter_part, light * ratio - heavier_part, heavier_part
