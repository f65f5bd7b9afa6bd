"""The options of `quantify` for label-free runs."""

from __future__ import annotations

from dataclasses import dataclass

from isostore.options import option
from isostore.pipeline.quantifiers.transfers import TransferOptions


@dataclass(frozen=True)
class Options(TransferOptions):
    """The default method learns what it needs from each run. `window` has the paper's settings."""

    window_ppm: float = option(
        4.0,
        "--method window: sum the ion current this many ppm around each isotope.",
        low=0.1,
        high=400,
    )
    window_s: float = option(
        30.0, "--method window: integrate this many seconds to each side.", low=1, high=3600
    )
    window_baseline: bool = option(False, "--method window: subtract a linear baseline.")
