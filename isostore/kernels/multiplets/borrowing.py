"""Let a run with few confident ions borrow from the calibrations of its study's other runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from isostore.kernels.multiplets.settings import Calibration

ENOUGH_IONS = 40
"""A run with this many confident ions borrows only what it could not estimate at all."""
STUDY_IONS = 20
"""The other runs together count as at most this many of the run's own ions."""
MIN_OFFSET_IONS = 3
"""The mass offset differs between runs, so it is borrowed only by a run with fewer ions."""


def borrow(own: Calibration, others: Sequence[Calibration]) -> Calibration:
    """Move each field toward its median over the runs that estimated it from more ions.

    `others` are runs with the same label. What the user has given is kept.
    """
    changes: dict[str, Any] = {}
    for name in (*own.estimated, *own.assumed):
        own_ions = own.n_ions if name in own.estimated else 0
        lenders = [
            other
            for other in others
            if name in other.estimated
            and other.n_ions > own_ions
            and other.is_unit_resolution == own.is_unit_resolution
        ]
        if not lenders or own_ions >= (MIN_OFFSET_IONS if name == "offset_ppm" else ENOUGH_IONS):
            continue
        ions = np.array([lender.n_ions for lender in lenders])
        values = np.array([getattr(lender, name) for lender in lenders], float)
        study = np.quantile(values, 0.5, axis=0, weights=ions, method="inverted_cdf")
        share = min(ions.sum(), STUDY_IONS) / (own_ions + min(ions.sum(), STUDY_IONS))
        value = (1 - share) * np.array(getattr(own, name), float) + share * study
        changes[name] = tuple(value.tolist()) if value.ndim else float(value)
    if "offset_ppm" in changes and "tolerance_ppm" in changes:  # the run's own may differ
        changes["tolerance_ppm"] = max(changes["tolerance_ppm"], own.tolerance_ppm)
        changes.pop("ion_sd_ppm", None)
    assumed = tuple(name for name in own.assumed if name not in changes)
    return replace(own, **changes, borrowed=tuple(changes), assumed=assumed)
