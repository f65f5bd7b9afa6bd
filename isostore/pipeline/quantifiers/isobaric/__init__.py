"""iTRAQ and TMT: from reporter peaks, or an ingested table of them, to ions.

The steps are those of Multi-Q (Lin et al. 2006): pick the reporters, correct for the reagents'
impurities, filter the spectra, and combine those of each ion.
"""

from __future__ import annotations

from isostore.pipeline.quantifiers.contract import Job, Measurements, Quantifier, Run
from isostore.pipeline.quantifiers.isobaric.filters import flag_spectra
from isostore.pipeline.quantifiers.isobaric.options import Options
from isostore.pipeline.quantifiers.isobaric.plexes import describe_plexes, read_certificates
from isostore.pipeline.quantifiers.isobaric.reporter_peaks import find_reporter_peaks


def suits(run: Run) -> bool:
    """Reporters need no identifications."""
    return run.label.kind == "isobaric" and bool({"spectra", "reporters"} & set(run.contents))


def measure(job: Job[Options]) -> Measurements:
    """Measure the reporters of every fragment spectrum, and sum those of each accepted ion."""
    db = job.db
    # A bad certificate or reference channel is refused before any spectrum is read.
    certificates = read_certificates(job)
    references = {run.name: job.reference_channel(run) for run in job.runs}
    peaks, resolved_runs = find_reporter_peaks(job)
    plexes = describe_plexes(job.runs, references, certificates, resolved_runs)
    corrected = db.model("steps/isobaric/corrected_spectra", reporter_peaks=peaks, plexes=plexes)
    flagged = flag_spectra(job, corrected, plexes)
    reporters = db.query(
        "steps/isobaric/reporter_intensities", flagged_spectra=flagged, plexes=plexes
    )
    ions = db.model("steps/isobaric/measured_ions", flagged_spectra=flagged, plexes=plexes)
    return Measurements(ions, references, {"reporter_intensities": reporters})


QUANTIFIERS = [
    Quantifier(
        "isobaric labels",
        suits,
        measure,
        methods=("reporters", "multiq"),
        options=Options,
        reads=("spectra", "psms", "reporters"),
        writes=("reporter_intensities",),
    )
]
