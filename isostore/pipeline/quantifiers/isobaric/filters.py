"""The filters on spectra. Each leaves a flag, and none removes a row."""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa

from isostore.database import Relation
from isostore.errors import listing
from isostore.messages import note, warn
from isostore.pipeline.quantifiers.contract import Job
from isostore.pipeline.quantifiers.isobaric.options import Options
from isostore.sql_text import read_query
from isostore.stats.multiq import low_intensity_limit
from isostore.udfs.arrays import list_values


def flag_spectra(job: Job[Options], corrected: Relation, plexes: pa.Table) -> Relation:
    """The corrected spectra with the filters that each fails. Says what the filters did."""
    runs, given = job.run_names, job.options.low_limit(job.method)
    if given is None:
        limits = {run: _gaussian_limit(job, corrected, plexes, run) for run in runs}
        job.parameters["low_intensity_limits"] = limits
        shown = (f"{limit:,.6g} in {run}" for run, limit in limits.items())
        note(f"The Gaussian fit puts the low-intensity limit at {listing(shown)}.")
    else:
        limits = dict.fromkeys(runs, given)
    flagged = job.db.model(
        "steps/isobaric/flagged_spectra",
        corrected_spectra=corrected,
        plexes=plexes,
        low_limits=pa.table({"run": runs, "low_limit": list(limits.values())}),
        min_purity=job.options.min_purity,
        saturation=job.options.saturation,
    )
    _report(job, flagged, plexes)
    return flagged


def _gaussian_limit(job: Job[Options], corrected: Relation, plexes: pa.Table, run: str) -> float:
    """Multi-Q's limit for one run, or 0 where it has too few ratios or no weak outliers."""
    query = read_query("steps/isobaric/ratio_terms")
    spectra = job.db.arrow(query, corrected_spectra=corrected, plexes=plexes, run=run)
    if not len(spectra):
        return 0.0
    channels = list_values(spectra["channels"].combine_chunks()).reshape(len(spectra), -1)
    limit = low_intensity_limit(channels, np.asarray(spectra["reference"]))
    return 0.0 if math.isnan(limit) else limit


def _report(job: Job[Options], flagged: Relation, plexes: pa.Table) -> None:
    query = read_query("steps/isobaric/filter_summary")
    ((counts, unidentified, untagged, without_purity),) = job.db.rows(
        query, flagged_spectra=flagged, plexes=plexes
    )
    if counts:
        note(f"Spectra flagged: {', '.join(f'{n:,} {flag}' for flag, n in counts.items())}.")
    if unidentified:
        note(
            f"There are no accepted PSMs in {listing(unidentified)}, so the reporters go no "
            "further than `reporter_intensities`."
        )
    if untagged:
        note(
            f"No peptide of {listing(untagged)} is written with the label's tag, so all are taken "
            "as labelled."
        )
    if without_purity and job.options.min_purity:
        warn(
            f"--min-purity does nothing in {listing(without_purity)}: purity needs MS1 scans and "
            "isolation windows."
        )
