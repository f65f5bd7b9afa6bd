"""CSV and Parquet: the result tables in long form, and the protein-by-sample matrix."""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from isostore.database import Relation
from isostore.errors import OptionError
from isostore.messages import note
from isostore.outputs.exports.checks import is_folder, nothing_in, refuse_inputs
from isostore.outputs.exports.options import ExportOptions
from isostore.outputs.files import replacing
from isostore.outputs.tables import as_text, write_table
from isostore.sql_text import read_query
from isostore.store.session import Session
from isostore.udfs.arrays import from_numpy

_BY_ION = "ORDER BY study, protein, peptidoform, charge, fragment, run, channel"
_BY_SITE = "protein, position, site"
_TABLES = {
    "proteins": ("protein_quantities", "summarize", read_query("exports/proteins")),
    "matrix": ("protein_quantities", "summarize", "FROM protein_quantities"),
    "ions": ("ion_quantities", "quantify", f"FROM ion_quantities {_BY_ION}"),
    "ratios": ("ion_ratios", "quantify", f"FROM ion_ratios {_BY_ION}"),
    "effects": (
        "protein_effects",
        "compare",
        "FROM protein_effects ORDER BY study, contrast, p_value, protein",
    ),
    "meta": ("meta_effects", "meta", "FROM meta_effects ORDER BY contrast, p_value, protein"),
    "sites": (
        "site_quantities",
        "sites",
        f"FROM site_quantities ORDER BY study, {_BY_SITE}, sample",
    ),
    "site-effects": (
        "site_effects",
        "sites",
        f"FROM site_effects ORDER BY study, contrast, p_value, {_BY_SITE}",
    ),
}
"""For each exported table: the result that it shows, the step that makes that, and its query."""


def write(kind: str, db: Session, output: Path, options: ExportOptions) -> list[Path]:
    """One table into a file, or every table that has rows into a folder."""
    if is_folder(output):
        names = [options.table] if options.table else list(_TABLES)
        paths = {name: output / f"{name}.{kind}" for name in names}
    else:
        paths = {options.table or "proteins": output}
    filled = {
        name: path
        for name, path in paths.items()
        if db.value(f"SELECT EXISTS (FROM {_TABLES[name][0]})")
    }
    if not filled:
        raise nothing_in(*_TABLES["ions" if len(paths) > 1 else next(iter(paths))][:2])
    refuse_inputs(db, filled.values())
    for name, path in filled.items():
        rows = db.sql(_TABLES[name][2])
        if name == "matrix":
            _write_matrix(_matrix(rows), path, kind)
        else:
            write_table(rows, path, kind)
    if len(paths) == 1 and not options.table:
        note("This is the long table of proteins. --table matrix writes one column a sample.")
    return list(filled.values())


def _write_matrix(matrix: pa.Table, path: Path, kind: str) -> None:
    with replacing(path) as draft:
        if kind == "parquet":
            pq.write_table(matrix, draft, compression="zstd")
            return
        with draft.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(as_text, matrix.column_names))
            proteins, *samples = (column.to_pylist() for column in matrix.columns)
            writer.writerows(zip(map(as_text, proteins), *samples, strict=True))


def _matrix(quantities: Relation) -> pa.Table:
    """Log2 abundances, with a column a sample, headed `study:sample` if there are several studies.

    The matrix bypasses DuckDB, which merges column names that differ only in case.
    """
    heading = "if(count(DISTINCT study) OVER () > 1, study || ':', '') || sample AS heading"
    wanted = quantities.select(f"protein, study, sample, log2_abundance, {heading}")
    cells = wanted.order("protein").to_arrow_table()
    samples = cells.group_by(["study", "sample", "heading"]).aggregate([])
    headings = sorted(samples["heading"].to_pylist())
    if len({"protein", *headings}) <= len(headings):
        raise OptionError(
            "Two columns of the matrix would have one name. Rename the sample in the design, or "
            "export the long table with --table proteins."
        )
    proteins = cells["protein"].combine_chunks().dictionary_encode()
    values = np.full((len(headings), len(proteins.dictionary)), np.nan)
    columns = pc.index_in(cells["heading"], pa.array(headings))
    values[np.asarray(columns), np.asarray(proteins.indices)] = cells["log2_abundance"]
    return pa.table([proteins.dictionary, *map(from_numpy, values)], ["protein", *headings])
