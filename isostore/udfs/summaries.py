"""Protein summaries over Arrow, for `isostore summarize` and for the live views."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.options import pick
from isostore.stats.summaries.options import SummarizeOptions
from isostore.udfs import udf
from isostore.udfs.arrays import from_numpy, to_lists, to_numpy, to_structs

if TYPE_CHECKING:
    from isostore.stats.summaries.summary import Summary

CELL = """STRUCT(
    protein_number BIGINT, ion BIGINT, normalizes BOOLEAN, assay BIGINT, log2_intensity DOUBLE,
    log2_se DOUBLE)"""
ASSAY = """STRUCT(
    sample VARCHAR, sample_number BIGINT, channel VARCHAR, plex_number BIGINT, batch_number BIGINT,
    is_reference BOOLEAN, is_isobaric BOOLEAN, log2_amount DOUBLE)"""
BY_ION = """STRUCT(
    ion BIGINT, is_selected BOOLEAN, weight DOUBLE, reason VARCHAR, n_values BIGINT,
    residual_sd DOUBLE, r2 DOUBLE)"""
BY_SAMPLE = """STRUCT(
    protein_number BIGINT, sample VARCHAR, log2_abundance DOUBLE, log2_se DOUBLE, spread DOUBLE,
    n_ions BIGINT, n_replicates BIGINT, is_adrift BOOLEAN, lacks_reference BOOLEAN,
    lacks_standard BOOLEAN)"""


@udf(
    f"{CELL}[]",
    f"{ASSAY}[]",
    "VARCHAR",
    returns=f"STRUCT(by_ion {BY_ION}[], by_sample {BY_SAMPLE}[])",
)
def summarize_cells(cells: pa.Array, design: pa.Array, options: pa.Array) -> pa.Array:
    """Select the ions and summarise the proteins of one study.

    `cells` has an entry for each ion and assay, `design` one for each assay, and `options` are
    those of `isostore summarize` as JSON. `protein_summary_with` and `concordant_ions_with` prepare
    these and name the results, and are easier to use.
    """
    with messages.holding():  # a query has no place for notes
        summaries = [
            summarize_tables(
                pa.Table.from_struct_array(study_cells.values),
                pa.Table.from_struct_array(study_design.values),
                pick(SummarizeOptions, json.loads(settings.as_py())),
            )
            for study_cells, study_design, settings in zip(cells, design, options, strict=True)
        ]
    return to_structs(
        by_ion=_as_lists([summary.by_ion for summary in summaries]),
        by_sample=_as_lists([summary.by_sample for summary in summaries]),
    )


def summarize_tables(cells: pa.Table, design: pa.Table, options: SummarizeOptions) -> Summary:
    """Summarise rows of `_assay_cells`, in any order, given those of `_assay_design` in theirs."""
    from isostore.stats.summaries import groups
    from isostore.stats.summaries.study import Assays, Cells
    from isostore.stats.summaries.summary import summarize

    def column(table: pa.Table, name: str, dtype: type = np.int64) -> Any:
        return to_numpy(table[name].combine_chunks(), dtype)

    ion, assay = column(cells, "ion"), column(cells, "assay")
    measured = Cells(
        protein=column(cells, "protein_number"),
        block=np.zeros(len(ion), np.int64),
        ion=ion,
        assay=assay,
        log2=column(cells, "log2_intensity", np.float64),
        log2_se=column(cells, "log2_se", np.float64),
    ).take(np.argsort(groups.pair(ion, assay), kind="stable"))
    assays = Assays(
        sample=column(design, "sample_number"),
        name=np.array(design["sample"].to_pylist(), object),
        channel=np.array(design["channel"].to_pylist(), object),
        plex=column(design, "plex_number"),
        batch=column(design, "batch_number"),
        is_reference=column(design, "is_reference", np.bool_),
        is_isobaric=column(design, "is_isobaric", np.bool_),
        log2_amount=column(design, "log2_amount", np.float64),
    )
    normalizes = groups.total(ion, column(cells, "normalizes", np.bool_)) > 0
    return summarize(measured, assays, normalizes, options)


def as_table(columns: dict[str, Any]) -> pa.Table:
    """One of a summary's results, with NULL for NaN."""
    return pa.table({name: from_numpy(values) for name, values in columns.items()})


def _as_lists(results: list[dict[str, Any]]) -> pa.Array:
    tables = [as_table(columns) for columns in results]
    rows = pa.concat_tables(tables, promote_options="default").to_struct_array().combine_chunks()
    return to_lists(np.cumsum([0, *map(len, tables)]), rows)
