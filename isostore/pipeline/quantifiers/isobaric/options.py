"""The options of `quantify` for iTRAQ and TMT."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

from isostore.errors import OptionError
from isostore.options import option

GAUSSIAN = "gaussian"


@dataclass(frozen=True)
class Options:
    """How reporters are picked, corrected and filtered."""

    impurities: Path | None = option(
        None, "iTRAQ, TMT: the reagent lot's certificate of isotopic impurities, as a table."
    )
    reporter_tolerance: float | None = option(
        None,
        "iTRAQ, TMT: how far a peak may lie from its reporter, in m/z. By default each run's "
        "offset and tolerance are estimated.",
        low=1e-5,
        high=0.5,
    )
    min_purity: float = option(
        0.0, "iTRAQ, TMT: flag spectra whose precursor's purity is lower.", low=0, high=1
    )
    saturation: float | None = option(
        None, "iTRAQ, TMT: flag spectra with a reporter above this raw intensity.", low=0
    )
    low_intensity: str | None = option(
        None,
        "iTRAQ, TMT: flag spectra whose mean reporter is weaker than this intensity, or than "
        "Multi-Q's limit if `gaussian`. By default 0, and `gaussian` with --method multiq.",
    )

    def low_limit(self, method: str) -> float | None:
        """The low-intensity limit, or None if each run's is to come from the Gaussian fit."""
        text = self.low_intensity or (GAUSSIAN if method == "multiq" else "0")
        if text.lower() == GAUSSIAN:
            return None
        try:
            limit = float(text)
        except ValueError:
            limit = math.nan
        if not 0 <= limit < math.inf:
            raise OptionError(
                f"--low-intensity takes an intensity of at least 0 or `{GAUSSIAN}`, not {text!r}."
            )
        return limit
