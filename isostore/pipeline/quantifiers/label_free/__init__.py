"""Label-free quantification from MS1 scans."""

from __future__ import annotations

from isostore.pipeline.quantifiers.label_free import envelope, window
from isostore.pipeline.quantifiers.label_free.identified import identify_ions
from isostore.pipeline.quantifiers.label_free.options import Options
from isostore.pipeline.steps import Step

METHODS = ("window",)
INPUTS = ("psms", "spectra")


def quantify(step: Step, runs: list[str], method: str, options: Options) -> None:
    """Write the intensity of each accepted ion in the runs that identified it, and in others."""
    identify_ions(step, runs)
    {"envelope": envelope, "window": window}[method].quantify(step, runs, options)
