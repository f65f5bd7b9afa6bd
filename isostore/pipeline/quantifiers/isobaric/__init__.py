"""iTRAQ and TMT: from reporter peaks, or an ingested table of them, to ions and their ratios.

The course is that of Multi-Q (Lin et al. 2006): pick the reporters, undo the reagents' impurities,
filter the spectra, and combine those of each ion. The queries are in sql/steps/isobaric.
"""

from __future__ import annotations

from isostore.pipeline.quantifiers.ions import write_ions
from isostore.pipeline.quantifiers.isobaric.filters import flag_spectra
from isostore.pipeline.quantifiers.isobaric.options import Options
from isostore.pipeline.quantifiers.isobaric.plexes import describe_plexes, mix_plexes
from isostore.pipeline.quantifiers.isobaric.scans import measure_runs
from isostore.pipeline.steps import Step

__all__ = ["INPUTS", "METHODS", "Options", "quantify"]

METHODS = ("reporters", "multiq")
INPUTS = ("runs", "labels", "samples", "spectra", "psms", "peptides", "reporters")


def quantify(step: Step, runs: list[str], method: str, options: Options) -> None:
    """Write `reporter_intensities`, `ion_quantities` and `ion_ratios` for some isobaric runs."""
    db = step.db
    plexes = describe_plexes(step, runs, options.impurities)
    resolved = measure_runs(step, plexes, method, options.reporter_tolerance)
    mix_plexes(step, plexes, resolved)
    db.create("corrected", "steps/isobaric/corrected")
    flag_spectra(step, method, options)
    step.write("reporter_intensities", db.query("steps/isobaric/reporter_intensities"))

    db.create("summed_ions", "steps/isobaric/summed_ions")
    db.create("reporter_noise", "steps/isobaric/reporter_noise")
    db.create("ion_channels", "steps/isobaric/ion_channels")
    write_ions(step, db.query("steps/isobaric/ion_quantities"))
    step.write("ion_ratios", db.query("steps/isobaric/ion_ratios"))
