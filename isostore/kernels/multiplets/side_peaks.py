"""What one ion says of its label: the impurity, and the conversion of arginine to proline.

Each makes a side peak at a fixed distance from one of the channel's own. With n atoms or prolines
of which the share p differs, side peak over own peak is n p / (1 - p).
"""

from __future__ import annotations

import math

import numpy as np

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.compiling import inner
from isostore.kernels.multiplets.batch import Records
from isostore.kernels.multiplets.extraction import Grid
from isostore.kernels.multiplets.model import Model
from isostore.kernels.multiplets.robust_weights import NoiseModel
from isostore.kernels.multiplets.templates import Chemistry, Templates, find_bin, tallest_isotope


@inner
def fill_side_peaks(
    amounts: Records,
    model: Model,
    grid: Grid,
    templates: Templates,
    channels: Records,
    charge: int,
    chemistry: Chemistry,
    noise: NoiseModel,
) -> None:
    """Estimate each channel's impurity and conversion, by one Newton step from the run's."""
    low, high = templates.low_mz, templates.high_mz
    for c in range(len(channels)):
        channel, amount = channels[c], amounts[c]
        for is_impurity in (True, False):
            if is_impurity:
                n, p, own_mz = channel["heavy_atoms"], chemistry.impurity[c], channel["mz"][0]
                side_mz = own_mz - NEUTRON_SHIFT / charge
            else:
                n, p = channel["prolines"], chemistry.conversion[c]
                own_mz = channel["mz"][tallest_isotope(channel)]
                side_mz = own_mz + channel["proline_shift_da"] / charge
            own, side = (
                find_bin(low, high, len(low), own_mz),
                find_bin(low, high, len(low), side_mz),
            )
            if n == 0 or own < 0 or side < 0:
                continue
            excess, se = _excess(model, grid, c, own, side, noise)
            ratio = n * p / (1 - p) + excess
            estimate, estimate_se = ratio / (n + max(ratio, 0.0)), se / n
            if is_impurity:
                amount["impurity"], amount["impurity_se"] = estimate, estimate_se
            else:
                amount["conversion"], amount["conversion_se"] = estimate, estimate_se


@inner
def _excess(
    model: Model, grid: Grid, channel: int, own: int, side: int, noise: NoiseModel
) -> tuple[float, float]:
    """What the bin `side` holds beyond the model, over the channel's peak in `own`, with its error.

    No peak is rejected here. The run's estimate is a median over ions.
    """
    information = score = from_others = 0.0
    for scan in range(len(model.profile)):
        observed, expected = grid.intensity[scan, side], model.expected[scan, side]
        limit = grid.limit[scan, side]
        if limit == np.inf:
            continue
        amount = model.parameters[channel] * model.profile[scan] * model.shift_factor[channel, scan]
        height = amount * model.shares[channel, own]
        variance = noise.constant + (noise.shot + noise.relative * expected) * expected + limit**2
        residual = observed - expected if observed > 0 else min(limit - expected, 0.0)
        information += height * height / variance
        score += height * residual / variance
        from_others += height * (expected - amount * model.shares[channel, side]) / variance
    if information == 0:
        return np.nan, np.nan
    systematic = (
        noise.pattern * model.weights.pattern_scale[side] * (from_others / information) ** 2
    )
    return score / information, math.sqrt(1 / information + systematic)
