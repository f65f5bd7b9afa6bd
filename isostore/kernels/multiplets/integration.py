"""Integrate each channel's amounts over scans, in the three ways of Yoon et al. (2010).

`sum` takes the ratio of the summed amounts, `weighted` the mean of the scans' ratios weighted by
their summed intensity, and `regression` the slope through the origin. Ratios are over the first
channel, and the ion's whole area is shared out by them. The papers give no standard error; here it
comes from the scatter of the scans about the ratio.
"""

from __future__ import annotations

import math

import numpy as np

from isostore.compiling import inner, kernel
from isostore.kernels.multiplets.batch import Batch, Fits, Record, scan_duration
from isostore.kernels.multiplets.cluster_shape import total
from isostore.kernels.multiplets.elution_rules import elution
from isostore.numerics import Floats, Ints

METHODS = ("sum", "weighted", "regression")
SUM, WEIGHTED, REGRESSION = range(len(METHODS))


@kernel(error_model="numpy")
def choose_scans(batch: Batch, amounts: Floats, rule: int, scans: int, fits: Fits) -> Ints:
    """Record each ion's elution, and return its first scan and the one after its last."""
    bounds = np.zeros((len(batch.ions), 2), np.int64)
    sums = np.empty(len(amounts))
    for scan in range(len(amounts)):
        sums[scan] = total(amounts[scan])
    for index in range(len(batch.ions)):
        start, stop = batch.starts[index], batch.starts[index + 1]
        if start < stop:
            times, own = batch.scans.rt_s[start:stop], sums[start:stop]
            first, last = elution(rule, times, own, batch.ions[index]["rt_s"], scans)
            if _record_elution(fits.ions[index], times[first : last + 1], own[first : last + 1]):
                bounds[index, 0], bounds[index, 1] = start + first, start + last + 1
    return bounds


@kernel(error_model="numpy")
def integrate(batch: Batch, amounts: Floats, bounds: Ints, method: int, fits: Fits) -> None:
    """Fill in intensities and the standard errors of ratios."""
    count = amounts.shape[1]
    for index in range(len(batch.ions)):
        first, stop, start = bounds[index, 0], bounds[index, 1], batch.starts[index]
        times = batch.scans.rt_s[start : batch.starts[index + 1]]
        area, used = 0.0, amounts[first:stop]
        for scan in range(first, stop):
            if total(amounts[scan]) > 0:
                area += total(amounts[scan]) * scan_duration(times, scan - start)
        ratios = np.zeros(count)
        for base in range(count):  # the first channel that was seen
            for c in range(count):
                ratios[c] = _ratio(used, c, base, method)[0]
            if ratios[base] > 0:
                break
        for c in range(count):
            if ratios[c] > 0:
                fits.amounts[index, c]["intensity"] = area * ratios[c] / total(ratios)
            for r in range(count):
                fits.ratio_se[index, c, r] = _ratio(used, c, r, method)[1]


@inner
def _record_elution(fit: Record, times: Floats, sums: Floats) -> bool:
    """Record the apex, the bounds and the scans in use. False if there are none."""
    apex, height, count = 0, 0.0, 0
    for scan in range(len(times)):
        count += sums[scan] > 0
        if sums[scan] > height:
            apex, height = scan, sums[scan]
    if count:
        fit["rt_s"], fit["rt_start_s"], fit["rt_end_s"] = times[apex], times[0], times[-1]
        fit["n_scans"] = count
    return count > 0


@inner
def _ratio(amounts: Floats, upper: int, lower: int, method: int) -> tuple[float, float]:
    """A ratio, as sum(w y) / sum(w x), and the standard error of its log2."""
    xs = ys = xx = xy = yy = count = 0.0
    for scan in range(len(amounts)):
        x, y, whole = amounts[scan, lower], amounts[scan, upper], total(amounts[scan])
        if whole > 0 and (method == SUM or x > 0):
            weight = 1.0 if method == SUM else x if method == REGRESSION else whole / x
            x, y = weight * x, weight * y
            xs, ys, count = xs + x, ys + y, count + 1
            xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
    ratio = ys / xs
    scatter = max(yy - 2 * ratio * xy + ratio * ratio * xx, 0.0)
    se = math.sqrt(scatter * count / (count - 1)) / ys / math.log(2) if count > 1 else np.nan
    return ratio, se
