"""From `matches` to `psms`, `peptides` and `protein_groups`: link, filter, group.

The stages hand each other temporary tables, each made by the file of its name in
sql/steps/identify.
"""

from __future__ import annotations

from dataclasses import asdict

from isostore.chemistry.masses import PROTON
from isostore.pipeline.identify.filtering import filter_matches
from isostore.pipeline.identify.grouping import group_proteins
from isostore.pipeline.identify.linking import link_matches
from isostore.pipeline.identify.options import IdentifyOptions
from isostore.pipeline.steps import Step, run_step
from isostore.pipeline.work import Work

__all__ = ["IdentifyOptions", "identify"]

INPUTS = (
    "matches",
    "run_aliases",
    "spectra",
    "sequences",
    "reported_groups",
    "reporters",
    "quantities",
)


def identify(work: Work, study: str, options: IdentifyOptions) -> None:
    """Link a study's matches to its spectra, accept the sure ones, and group their proteins."""

    def compute(step: Step) -> None:
        has_fasta = step.db.value("SELECT EXISTS (FROM sequences)")
        step.db.create("located", "steps/identify/located", has_fasta=has_fasta)
        step.db.create("reported", "steps/identify/reported", **options.patterns)
        link_matches(step.db, options)
        filter_matches(step, options)
        step.write("psms", step.db.query("steps/identify/psms", proton=PROTON))
        group_proteins(step, options)

    run_step(
        work,
        study,
        "identify",
        method="parsimony",
        parameters=asdict(options),
        inputs=INPUTS,
        compute=compute,
    )
