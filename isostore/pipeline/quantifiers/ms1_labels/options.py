"""The options of `quantify` for MS1 labels."""

from __future__ import annotations

from dataclasses import dataclass

from isostore.options import option
from isostore.pipeline.quantifiers.transfers import TransferOptions


@dataclass(frozen=True)
class EnvelopeOptions(TransferOptions):
    """What the envelope fit takes, with or without a label."""

    ppm: float | None = option(
        None,
        "Label-free, MS1 labels: the m/z tolerance. Default: estimated from each run; 10 for the "
        "published label methods, and 4 for window.",
        low=0.1,
        high=1000,
    )


@dataclass(frozen=True)
class Options(EnvelopeOptions):
    """`envelope` learns what it needs from each run. The others have their papers' options."""

    elution: str | None = option(
        None,
        "Published label methods: which scans to use. Default: holes, but gaussian for cubic and "
        "unbroken for poisson.",
        choices=("holes", "fixed", "gaussian", "unbroken"),
    )
    elution_scans: int = option(
        30, "--elution fixed: this many MS1 scans to each side of the match.", low=0, high=1000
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
