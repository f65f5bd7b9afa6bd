"""The filters on spectra. Each leaves a flag, and none removes a row."""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa

from isostore.errors import listing
from isostore.messages import note, warn
from isostore.pipeline.quantifiers.isobaric.options import Options
from isostore.pipeline.steps import Step
from isostore.stats.multiq import low_intensity_limit
from isostore.udfs.arrays import list_values


def flag_spectra(step: Step, method: str, options: Options) -> None:
    """Make the table `flagged` from `corrected`, and say what the filters did."""
    db = step.db
    runs = db.column("SELECT run FROM plexes ORDER BY run")
    given = options.low_limit(method)
    limits = [_gaussian_limit(step, run) if given is None else given for run in runs]
    if given is None:
        step.parameters["low_intensity_limits"] = dict(zip(runs, limits, strict=True))
        shown = (f"{limit:,.6g} in {run}" for run, limit in zip(runs, limits, strict=True))
        note(f"The Gaussian fit puts the low-intensity limit at {listing(shown)}.")
    db.register("low_limits", pa.table({"run": runs, "low_limit": limits}))
    db.create("tagless", "steps/isobaric/tagless")
    db.create(
        "flagged",
        "steps/isobaric/flagged",
        min_purity=options.min_purity,
        saturation=options.saturation,
    )
    db.sql("DROP TABLE corrected")
    _report(step, options)


def _gaussian_limit(step: Step, run: str) -> float:
    """Multi-Q's limit for one run, or 0 where it has too few ratios or no weak outliers."""
    spectra = step.db.query("steps/isobaric/ratio_terms", run=run).to_arrow_table()
    if not len(spectra):
        return 0.0
    channels = list_values(spectra["channels"].combine_chunks()).reshape(len(spectra), -1)
    limit = low_intensity_limit(channels, np.asarray(spectra["reference"]))
    return 0.0 if math.isnan(limit) else limit


def _report(step: Step, options: Options) -> None:
    db = step.db
    if counts := db.query("steps/isobaric/flag_counts").fetchall():
        note(f"Spectra flagged: {', '.join(f'{count:,} {flag}' for flag, count in counts)}.")
    unidentified, untagged, no_purity = db.query("steps/isobaric/run_gaps").fetchall()[0]
    if unidentified:
        note(
            f"There are no accepted matches in {listing(unidentified)}, so the reporters go no "
            "further than `reporter_intensities`."
        )
    if untagged:
        note(
            f"No peptide of {listing(untagged)} is written with the label's tag, so all are taken "
            "as labelled."
        )
    if no_purity and options.min_purity:
        warn(
            f"--min-purity does nothing in {listing(no_purity)}: purity needs MS1 scans and "
            "isolation windows."
        )
