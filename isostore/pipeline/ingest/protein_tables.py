"""A study has the quantities of proteins or those of peptides, never both.

A tool makes its protein table from its peptides, but names the samples of the two differently, so
the rule cannot go by run. Peptides win, since `summarize` can weigh and select them.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import pyarrow.parquet as pq

from isostore import messages
from isostore.errors import listing
from isostore.store.manifest import DataFile


def unused_quantities(
    root: Path, stored: Sequence[DataFile], arriving: Sequence[DataFile], *, replace: bool
) -> list[DataFile]:
    """The files of a study, stored or arriving, that would make it count a signal twice."""
    files = [*stored, *arriving]
    proteins = [file for file in files if _is_protein_table(root, file)]
    if not proteins:
        return []
    peptides = [f for f in files if f.table in ("quantities", "reporters") and f not in proteins]
    is_measured = {"spectra", "matches"} <= {file.table for file in files}
    if not peptides and not is_measured:
        return []
    if replace and not is_measured and set(peptides) <= set(stored):
        messages.note(f"The proteins of {_names(proteins)} replace {_names(peptides)}.")
        return peptides
    messages.warn(
        f"The protein quantities of {_names(proteins)} are not used, since the study has "
        f"peptides in {_names(peptides) or 'its spectra'}. To have both, give each its own --study."
    )
    return proteins


def _is_protein_table(root: Path, file: DataFile) -> bool:
    if file.table != "quantities":
        return False
    with pq.ParquetFile(root / file.path) as parquet:
        batches = parquet.iter_batches(columns=["peptidoform"])
        return all(batch.column(0).null_count == len(batch) for batch in batches)


def _names(files: Iterable[DataFile]) -> str:
    return listing(dict.fromkeys(Path(file.source or "").name for file in files))
