"""CSV and Parquet: the result tables in long form, and the protein-by-sample matrix."""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from isostore.errors import OptionError
from isostore.messages import note
from isostore.outputs.exports.checks import is_folder, nothing_in, refuse_inputs
from isostore.outputs.exports.options import ExportOptions
from isostore.outputs.files import replacing
from isostore.outputs.tables import as_text, write_table
from isostore.store.session import Session
from isostore.udfs.arrays import from_numpy

_ORIGINS = {
    "proteins": ("protein_quantities", "summarize"),
    "matrix": ("protein_quantities", "summarize"),
    "ions": ("ion_quantities", "quantify"),
    "ratios": ("ion_ratios", "quantify"),
    "effects": ("protein_effects", "compare"),
    "meta": ("meta_effects", "meta"),
}
"""For each table, the result that it shows and the step that makes it."""


def write(kind: str, db: Session, output: Path, options: ExportOptions) -> list[Path]:
    """One table into a file, or every table that has rows into a folder."""
    if is_folder(output):
        names = [options.table] if options.table else list(_ORIGINS)
        paths = {name: output / f"{name}.{kind}" for name in names}
    else:
        paths = {options.table or "proteins": output}
    filled = {
        name: path
        for name, path in paths.items()
        if db.value(f"SELECT EXISTS (FROM {_ORIGINS[name][0]})")
    }
    if not filled:
        raise nothing_in(*_ORIGINS["ions" if len(paths) > 1 else next(iter(paths))])
    refuse_inputs(db, filled.values())
    for name, path in filled.items():
        if name == "matrix":
            _write_matrix(_matrix(db), path, kind)
        else:
            write_table(db.query(f"exports/{name}"), path, kind)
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


def _matrix(db: Session) -> pa.Table:
    """Log2 abundances. They bypass DuckDB, which merges column names that differ in case."""
    cells = db.query("exports/matrix_cells").to_arrow_table()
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
