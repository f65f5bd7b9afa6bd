"""The options of `quantify` for label-free runs and MS1 labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from isostore.errors import OptionError, listing, nearest
from isostore.options import option, warn_of_no_effect

_PUBLISHED = ("quadratic", "cubic", "poisson", "monoisotopic")
_METHODS_USING = {
    "transfer_fdr": ("envelope", *_PUBLISHED),
    "window_s": ("window",),
    "window_baseline": ("window",),
    "elution": _PUBLISHED,
    "elution_scans": _PUBLISHED,
    "integration": ("quadratic", "cubic", "monoisotopic"),
    "min_ratio": _PUBLISHED,
    "exchange": ("poisson",),
    "labelled_run": ("poisson",),
}


@dataclass(frozen=True)
class Ms1Options:
    """The options for MS1 scans, with or without a label."""

    transfer: bool = option(
        True,
        "Label-free, MS1 labels: match between runs, so that ions which only other runs have "
        "identified are quantified too.",
    )
    transfer_fdr: float = option(
        0.05, "Label-free, MS1 labels: the highest q-value of a match between runs.", low=0, high=1
    )
    ppm: float | None = option(
        None,
        "Label-free, MS1 labels: the m/z tolerance. Default: estimated from each run; 10 for the "
        "published label methods, and 4 for window (15 with ion mobility).",
        low=0.1,
        high=1000,
    )

    def check(self, method: str, runs: Sequence[str]) -> None:
        """Warn of options that the method does not use."""
        changed = [name for name, value in vars(self).items() if value != getattr(type(self), name)]
        unused = [name for name in changed if method not in _METHODS_USING.get(name, [method])]
        warn_of_no_effect(unused, on=f"--method {method}")

    def fit_settings(self, method: str) -> dict[str, Any]:
        """The `settings` of the method's SQL function that these options give."""
        return {"tolerance_ppm": self.ppm}


@dataclass(frozen=True)
class LabelFreeOptions(Ms1Options):
    """The default method learns what it needs from each run. `window` has the paper's settings."""

    window_s: float = option(
        30.0, "--method window: integrate this many seconds to each side.", low=1, high=3600
    )
    window_baseline: bool = option(False, "--method window: subtract a linear baseline.")


@dataclass(frozen=True)
class LabelOptions(Ms1Options):
    """`envelope` learns what it needs from each run. The others have their papers' options."""

    elution: str | None = option(
        None,
        "Published label methods: which scans to use. Default: holes, but gaussian for cubic and "
        "unbroken for poisson.",
        choices=("holes", "fixed", "gaussian", "unbroken"),
    )
    elution_scans: int = option(
        30, "--elution fixed: this many MS1 scans to each side of the PSM.", low=0, high=1000
    )
    integration: str | None = option(
        None,
        "Published label methods: how the scans make one ratio. Default: sum, but regression for "
        "cubic.",
        choices=("sum", "weighted", "regression"),
    )
    min_ratio: float = option(
        0.02,
        "Published label methods: the ratio of a channel that was not found, flagged as a bound.",
        low=1e-9,
        high=1,
    )
    exchange: str | None = option(
        None,
        "--method poisson: fit f freely, drop ions with f <= 0.6, or fix f from --labelled-run. "
        "Default: fixed with that flag, else free.",
        choices=("free", "filtered", "fixed"),
    )
    labelled_run: str | None = option(
        None, "--method poisson: a run of the 18O sample alone, which gives each peptide's f."
    )

    def check(self, method: str, runs: Sequence[str]) -> None:
        """Also refuse options that contradict each other."""
        super().check(method, runs)
        if method != "poisson":
            return
        if self.exchange and (self.exchange == "fixed") != (self.labelled_run is not None):
            raise OptionError(
                "--exchange fixed and --labelled-run go together: f is then taken from that run, "
                "which holds the 18O sample alone."
            )
        if self.labelled_run is not None and self.labelled_run not in runs:
            raise OptionError(
                f"--labelled-run {self.labelled_run} is not an 18O run of this study. "
                f"Try {listing(nearest(self.labelled_run, runs) or runs)}."
            )

    def fit_settings(self, method: str) -> dict[str, Any]:
        """The `settings` of the method's SQL function that these options give."""
        names = ("elution", "elution_scans", "integration") if method in _PUBLISHED else ()
        return super().fit_settings(method) | {name: getattr(self, name) for name in names}
