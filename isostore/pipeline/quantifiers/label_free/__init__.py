"""Label-free quantification from MS1 scans.

`envelope` is the fit of the MS1 labels with one channel, after transfers between aligned runs.
`window` is the method of Higgs et al. (2013).
"""

from __future__ import annotations

from isostore import messages
from isostore.errors import listing
from isostore.options import flag
from isostore.pipeline.quantifiers.label_free.identified import identify_ions
from isostore.pipeline.quantifiers.label_free.options import Options
from isostore.pipeline.quantifiers.label_free.window import quantify_windows
from isostore.pipeline.quantifiers.ms1_labels import quantify_unlabelled
from isostore.pipeline.steps import Step

METHODS = ("envelope", "window")
INPUTS = ("psms", "spectra")

_UNUSED = {"envelope": ("window_s", "window_baseline"), "window": ("transfer_fdr",)}


def quantify(step: Step, runs: list[str], method: str, options: Options) -> None:
    """Write the intensity of each accepted ion in the runs that identified it, and in others."""
    if given := [n for n in _UNUSED[method] if getattr(options, n) != getattr(Options, n)]:
        messages.warn(f"{listing(map(flag, given))} has no effect on --method {method}.")
    identify_ions(step, runs)
    (quantify_windows if method == "window" else quantify_unlabelled)(step, runs, options)
