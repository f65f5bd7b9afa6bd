"""`identify`: link PSMs to their spectra, filter them by FDR, and group their proteins."""

from __future__ import annotations

from dataclasses import asdict

from isostore.pipeline.identify.fdr import filter_psms
from isostore.pipeline.identify.links import link_psms
from isostore.pipeline.identify.options import IdentifyOptions
from isostore.pipeline.identify.protein_groups import group_proteins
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
    """Make a study's `psms`, `peptides` and `protein_groups` from its search results."""
    has_fasta = bool(work.writer.manifest.current("sequences", study))
    has_protxml = bool(work.writer.manifest.current("reported_groups", study))

    def compute(step: Step) -> None:
        db = step.db
        results = db.model("steps/identify/search_results", has_fasta=has_fasta, **options.patterns)
        results, links = link_psms(db, results, options)
        psms = filter_psms(db, results, links, options)
        peptides, protein_groups = group_proteins(db, psms, options, has_protxml=has_protxml)

        step.write("psms", psms.select("* EXCLUDE (basis, higher_is_better, is_protein_c_term)"))
        step.write("peptides", peptides)
        step.write("protein_groups", protein_groups)
        bases = db.column("SELECT DISTINCT basis FROM filtered ORDER BY basis", filtered=psms)
        step.parameters["q_values_from"] = bases
        if has_protxml:
            step.parameters["groups_from"] = "protXML"

    run_step(
        work,
        study,
        "identify",
        method="protxml" if has_protxml else "parsimony",
        parameters=asdict(options),
        inputs=INPUTS,
        compute=compute,
    )
