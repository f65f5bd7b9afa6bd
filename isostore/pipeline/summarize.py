"""`summarize`: from `ion_quantities` to `protein_quantities`, with a record of every choice.

SQL numbers the ions, assays and runs; `stats.summaries` does the rest.
"""

from __future__ import annotations

from dataclasses import asdict
from functools import partial

import pyarrow as pa

from isostore import messages
from isostore.chemistry.isobaric_labels import is_deuterated
from isostore.database import Relation
from isostore.errors import counted, listing
from isostore.numerics import Array
from isostore.options import warn_of_no_effect
from isostore.pipeline import label_checks
from isostore.pipeline.enrichment import warn_if_enriched
from isostore.pipeline.steps import NothingToDo, Step, run_step
from isostore.pipeline.summaries import Summaries
from isostore.pipeline.work import Work
from isostore.stats.summaries.options import NORMALIZATIONS, SummarizeOptions
from isostore.store.session import Session
from isostore.udfs.arrays import to_structs

__all__ = ["SummarizeOptions", "summarize"]

INPUTS = ("_assay_cells", "_assay_design", "_numbered_ions")

_USED_BY: dict[str, dict[str, tuple[str, ...]]] = {
    "select": {
        "discordance_p": ("mixed", "concordant"),
        "min_r2": ("dilution",),
        "max_ions": ("concordant", "dilution"),
    },
    "method": {"unweighted": ("multiq",)},
}
"""The options that only some choices of --select and --method read."""


def summarize(work: Work, study: str, options: SummarizeOptions) -> None:
    """Stage a study's `assays`, `ion_selection`, `ion_values` and `protein_quantities`."""
    given, defaults = asdict(options), asdict(SummarizeOptions())
    for choice, used_by in _USED_BY.items():
        unused = [name for name, choices in used_by.items() if given[choice] not in choices]
        changed = [name for name in unused if given[name] != defaults[name]]
        warn_of_no_effect(changed, on=f"--{choice} {given[choice]}")
    run_step(
        work,
        study,
        "summarize",
        method=options.method,
        parameters=given,
        inputs=INPUTS,
        compute=partial(_compute, options=options),
    )


def _compute(step: Step, options: SummarizeOptions) -> None:
    ions = numbered_ions(step.db, options)
    summaries, selection = summarize_ions(step, ions, cells_of(step.db, ions, options), options)
    step.parameters["labelled_forms"] = label_checks.note_forms(step.db, ions)
    step.write("assays", summaries.assays)
    step.write("ion_selection", selection)
    step.write("ion_values", summaries.ion_values)
    step.write("protein_quantities", summaries.quantities)
    channels = step.db.column("SELECT DISTINCT channel FROM used", used=summaries.assays)
    if any(map(is_deuterated, channels)):
        label_checks.warn_of_unbridged_deuterium(step.db)
    if "light" in channels and step.parameters["normalized_by"] != "none" and not options.pulsed:
        label_checks.warn_if_pulsed(step.db)
    _note_outcome(step.db, selection, summaries.quantities)
    warn_if_enriched(ions["peptidoform"])


def numbered_ions(db: Session, options: SummarizeOptions) -> pa.Table:
    """The study's rows of `_numbered_ions`."""
    return db.arrow(
        "FROM _numbered_ions($proteins, $keep_shared, $drop_contaminants)",
        proteins=options.proteins_to_normalize_by,
        **asdict(options),
    )


def cells_of(db: Session, ions: pa.Table, options: SummarizeOptions) -> pa.Table:
    """The rows of `_assay_cells` for some numbered ions. Raises if there are none."""
    cells = db.arrow("SELECT * EXCLUDE (study) FROM _assay_cells('ions')", ions=ions)
    _check(db, ions, cells, options)
    return cells


def summarize_ions(
    step: Step, ions: pa.Table, cells: pa.Table, options: SummarizeOptions
) -> tuple[Summaries, pa.Table]:
    """The summaries of the ions' proteins, and the rows of `ion_selection`."""
    from isostore.stats.summaries.summary import summarize_columns

    db = step.db
    summary = summarize_columns(cells, db.arrow("FROM _assay_design ORDER BY assay"), options)
    step.parameters |= {"normalized_by": summary.normalize, "standard_channel": summary.standard}
    step.parameters["ion_sd"] = summary.ion_sd
    step.parameters["normalized_fractions"] = bool(summary.run_offsets.any())

    def named(macro: str, results: dict[str, Array]) -> pa.Table:
        """Give numbered results their proteins and ions, by a macro that the live views share."""
        fitted = "WITH fitted AS (SELECT $study AS study, * FROM results)"
        query = f"{fitted} SELECT * EXCLUDE (study) FROM {macro}('fitted', 'ions')"
        return db.arrow(query, study=step.study, results=_table(results), ions=ions)

    by_run = pa.table(
        {"run_number": range(len(summary.run_offsets)), "run_offset": summary.run_offsets}
    )
    assays = db.model("steps/summarize/assays", by_assay=_table(summary.by_assay), by_run=by_run)
    cell_inputs = {"by_cell": _table(summary.by_cell), "study_ions": ions, "study_assays": assays}
    selection = named("_named_selection", summary.by_ion)
    quantities = named("_named_quantities", summary.by_sample)
    ion_values = db.query("steps/summarize/ion_values", **cell_inputs)
    return Summaries(assays, db.connection.from_arrow(quantities), ion_values), selection


def _table(columns: dict[str, Array]) -> pa.Table:
    return pa.Table.from_struct_array(to_structs(**columns))


def _check(db: Session, ions: pa.Table, cells: pa.Table, options: SummarizeOptions) -> None:
    """Raise if there is nothing to summarise, or --normalize names an unknown protein."""
    if not len(ions):
        raise NothingToDo(
            "Nothing to summarise: no ion with a protein has been quantified. Run `isostore "
            "quantify`, or ingest a table of quantities. A FASTA file gives peptides proteins."
        )
    if not len(cells):
        exclusions = db.column("SELECT DISTINCT exclusion FROM ions ORDER BY ALL", ions=ions)
        reasons = listing(exclusion or "in an Empty channel" for exclusion in exclusions)
        raise NothingToDo(
            f"Nothing to summarise: every ion is left out ({reasons}). "
            "See `flag` in ion_quantities, --keep-shared, and the design's conditions."
        )
    known = db.column("SELECT unnest(named_as) FROM ions WHERE exclusion IS NULL", ions=ions)
    if unknown := [name for name in options.proteins_to_normalize_by if name not in known]:
        raise NothingToDo(
            f"--normalize {listing(unknown)} is neither a method ({', '.join(NORMALIZATIONS)}) "
            "nor a protein with usable ions in this study."
        )


def _note_outcome(db: Session, selection: pa.Table, quantities: Relation) -> None:
    distinct = "count(DISTINCT protein), count(DISTINCT sample)"
    [(proteins, samples)] = quantities.aggregate(distinct).fetchall()
    counts = db.rows(
        "SELECT is_selected, reason, count(*) FROM ions GROUP BY ALL ORDER BY ALL", ions=selection
    )
    kept = sum(count for is_selected, _, count in counts if is_selected)
    dropped = [f"{count:,} {reason}" for is_selected, reason, count in counts if not is_selected]
    tell = messages.note if proteins else messages.warn
    tell(
        f"Summarised {counted(proteins, 'protein')} in {counted(samples, 'sample')} "
        f"from {counted(kept, 'ion')}." + (f" Dropped: {listing(dropped)}." if dropped else "")
    )
