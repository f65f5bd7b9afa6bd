"""Simulated ion intensities under common designs, for calibration, scaling and tests.

Proteins differ in their number of ions and in their biological variance, and ions in their level
and noise. Weak values are noisier and more often missing. Subjects, batches and plexes each shift
every protein by an amount of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

import isostore
from isostore.api import Store

Design = list[dict[str, Any]]

RESIDUES = np.array(list("ACDEFGHLMNPQSTVW"))
TMT6 = ("126", "127", "128", "129", "130", "131")

SPREADS = {"sample": 0.1, "subject": 0.3, "material": 0.15, "batch": 0.5, "run": 0.5}
"""Typical standard deviation (log2) that each factor adds. Material is a subject in a condition."""


def design_of(conditions: Sequence[str], **columns: Sequence[object]) -> Design:
    """A design with a row for each of `conditions`, and further columns."""
    return [
        {"sample": f"s{i:04}", "condition": condition, **{k: str(v[i]) for k, v in columns.items()}}
        for i, condition in enumerate(conditions)
    ]


DESIGNS = {
    "3 against 3": design_of("AAABBB"),
    "10 against 10": design_of("AB" * 10),
    "uneven batches": design_of("AAAB" + "ABBB" + "AB", batch="0000111122"),
    "4 pairs": design_of("AB" * 4, subject="00112233"),
    "pairs and singles": design_of("AB" * 6, subject="001122334567"),
    "technical replicates": design_of("A" * 8 + "B" * 8, subject="0001112233344555"),
    "pairs, each run twice": design_of("AABB" * 4, subject="0000111122223333"),
    "3 plexes": design_of("AAABBB" * 3, run=[i // 6 for i in range(18)], channel=TMT6 * 3),
}


def simulate(design: Design, n_proteins: int, seed: int = 0, n_changed: int = 0) -> pa.Table:
    """A long table. The first `n_changed` of P00000, P00001... are doubled in condition B."""
    rng = np.random.default_rng(seed)
    abundances = np.zeros((n_proteins, len(design)))
    abundances[:n_changed] += [row["condition"] == "B" for row in design]
    for factor, spread in SPREADS.items():
        keys = [_level(row, factor) for row in design]
        if None not in keys:
            levels = np.unique(keys, return_inverse=True)[1]
            shifts = rng.normal(0, spread, abundances.shape) * rng.lognormal(
                0, 0.4, (n_proteins, 1)
            )
            abundances += shifts[:, levels]
    proteins = np.repeat(np.arange(n_proteins), rng.geometric(0.25, n_proteins))
    heights = rng.normal(0, 1.5, (len(proteins), 1))
    noise = 0.2 * np.exp(-0.2 * heights) * rng.lognormal(0, 0.3, heights.shape)
    values = heights + abundances[proteins]
    values += noise * rng.normal(size=values.shape)
    ions, samples = np.nonzero(values + rng.logistic(0, 1, values.shape) > -2.5)
    peptides = ["".join(row) + "K" for row in rng.choice(RESIDUES, (len(proteins), 12))]
    return pa.table(
        {
            "protein": pa.array([f"P{i:05}" for i in proteins]).take(ions),
            "peptide": pa.array(peptides).take(ions),
            "sample": pa.array([row["sample"] for row in design]).take(samples),
            "intensity": 2 ** (20 + values[ions, samples]),
        }
    )


def _level(row: dict[str, Any], factor: str) -> str | None:
    if factor == "material" and "subject" in row:
        return row["subject"] + row["condition"]
    return row.get(factor)


def ingested(folder: Path, design: Design, table: pa.Table, study: str | None = None) -> Store:
    """The store in `folder`, made if need be, with this table and design added."""
    inputs = folder / "inputs" / (study or "default")
    inputs.mkdir(parents=True, exist_ok=True)
    pyarrow.csv.write_csv(table, inputs / "long.csv")
    pyarrow.csv.write_csv(pa.Table.from_pylist(design), inputs / "design.csv")
    store = isostore.open(folder / "store")
    store.ingest(inputs / "long.csv", design=inputs / "design.csv", study=study)
    return store
