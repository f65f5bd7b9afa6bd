"""`summarize`: from `ion_quantities` to `protein_quantities`, with a record of every choice.

SQL numbers the ions and assays and sums fractions; `stats.summaries` does the rest.
"""

from __future__ import annotations

from dataclasses import asdict
from functools import partial

import pyarrow as pa

from isostore import messages
from isostore.errors import counted, listing
from isostore.pipeline.steps import NothingToDo, Step, run_step
from isostore.pipeline.work import Work
from isostore.sql_text import read_query
from isostore.stats.summaries.options import NORMALIZATIONS, SummarizeOptions
from isostore.store.session import Session
from isostore.udfs.summaries import as_table, summarize_tables

__all__ = ["SummarizeOptions", "summarize"]


def summarize(work: Work, study: str, options: SummarizeOptions) -> None:
    """Stage a study's `assays`, `ion_selection`, `ion_values` and `protein_quantities`."""
    run_step(
        work,
        study,
        "summarize",
        method=options.method,
        parameters=asdict(options),
        inputs=("_assay_cells", "_assay_design", "_numbered_ions"),
        compute=partial(_compute, options=options),
    )


def _compute(step: Step, options: SummarizeOptions) -> None:
    db = step.db
    db.create("study_ions", "steps/summarize/ions", **asdict(options))
    design = db.sql("FROM _assay_design ORDER BY assay").to_arrow_table()
    summary = summarize_tables(_cells(db, options), design, options)
    step.parameters |= {"normalized_by": summary.normalize, "standard_channel": summary.standard}

    for name in ("by_assay", "by_ion", "by_cell", "by_sample"):
        db.register(name, as_table(getattr(summary, name)))
    db.create("study_assays", "steps/summarize/assays")
    step.write("assays", db.sql("FROM study_assays"))
    for table in ("ion_selection", "ion_values", "protein_quantities"):
        step.write(table, db.query(f"steps/summarize/{table}", study=step.study))
    _tell_outcome(db)


def _cells(db: Session, options: SummarizeOptions) -> pa.Table:
    """The values to summarise, once it is clear that the options can be met."""
    exclusions = db.column("SELECT DISTINCT exclusion FROM study_ions ORDER BY ALL")
    if not exclusions:
        raise NothingToDo(
            "Nothing to summarise: no ion with a protein has been quantified. Run `isostore "
            "quantify`, or ingest a table of quantities. A FASTA file gives peptides proteins."
        )
    cells = db.sql("SELECT * EXCLUDE (study) FROM _assay_cells('study_ions')").to_arrow_table()
    if not len(cells):
        reasons = listing(exclusion or "in an Empty channel" for exclusion in exclusions)
        raise NothingToDo(
            f"Nothing to summarise: every ion is left out ({reasons}). "
            "See `flag` in ion_quantities, --keep-shared, and the design's conditions."
        )
    query = read_query("steps/summarize/unknown_proteins")
    if options.normalize not in NORMALIZATIONS and (unknown := db.column(query, **asdict(options))):
        raise NothingToDo(
            f"--normalize {listing(unknown)} is neither a method ({', '.join(NORMALIZATIONS)}) "
            "nor a protein with usable ions in this study."
        )
    return cells


def _tell_outcome(db: Session) -> None:
    proteins, samples = db.rows(
        "SELECT count(DISTINCT protein_number), count(DISTINCT sample) FROM by_sample"
    )[0]
    reasons = db.query("steps/summarize/ion_selection").aggregate("is_selected, reason, count(*)")
    counts = sorted(reasons.fetchall())
    kept = sum(count for is_selected, _, count in counts if is_selected)
    dropped = [f"{count:,} {reason}" for is_selected, reason, count in counts if not is_selected]
    tell = messages.note if proteins else messages.warn
    tell(
        f"Summarised {counted(proteins, 'protein')} in {counted(samples, 'sample')} "
        f"from {counted(kept, 'ion')}." + (f" Dropped: {listing(dropped)}." if dropped else "")
    )
