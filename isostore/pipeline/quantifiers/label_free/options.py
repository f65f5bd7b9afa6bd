"""The options of `quantify` for label-free runs."""

from __future__ import annotations

from dataclasses import dataclass

from isostore.options import option
from isostore.pipeline.quantifiers.ms1_labels import EnvelopeOptions


@dataclass(frozen=True)
class Options(EnvelopeOptions):
    """The default method learns what it needs from each run. `window` has the paper's settings."""

    window_s: float = option(
        30.0, "--method window: integrate this many seconds to each side.", low=1, high=3600
    )
    window_baseline: bool = option(False, "--method window: subtract a linear baseline.")
