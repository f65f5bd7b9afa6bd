"""A simulated phosphoproteome: each protein has one site, on a peptide and on its missed cleavage.

A protein varies between samples, its site follows it and varies besides, and weak values are
noisier and more often missing.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from isostore.api import Store
from tests.support.simulated_studies import RESIDUES, Design, ingested

PROTEIN_SD, SITE_SD, ION_SD, LOADING_SD = 0.2, 0.15, 0.2, 0.3
"""In log2. A site's biological SD is that of the first two together, 0.25."""


@dataclass(frozen=True)
class Phosphoproteome:
    """A long table, its FASTA file, and the truth by protein. Changes are those of condition B."""

    table: pa.Table
    fasta: str
    position: np.ndarray
    protein_change: np.ndarray
    site_change: np.ndarray
    """Beyond the protein's."""

    def store(self, folder: Path, design: Design) -> Store:
        """A new store in `folder` with the study."""
        store = ingested(folder, design, self.table)
        (folder / "proteins.fasta").write_text(self.fasta)
        store.ingest(folder / "proteins.fasta")
        return store


def phosphoproteome(
    design: Design, n_proteins: int, seed: int = 0, n_unmodified: int = 4
) -> Phosphoproteome:
    """A tenth of the proteins change and a tenth of the sites, half of them the same ones."""
    rng = np.random.default_rng(seed)
    tenth, shape = n_proteins // 10, (n_proteins, len(design))
    changes = np.zeros((2, n_proteins))
    for row, first in enumerate((0, tenth // 2)):
        changes[row, first : first + tenth] = rng.uniform(0.6, 1.6, tenth) * rng.choice(
            [-1, 1], tenth
        )
    is_b = np.array([row["condition"] == "B" for row in design])
    proteins = changes[0][:, None] * is_b + rng.normal(0, PROTEIN_SD, shape)
    sites = proteins + changes[1][:, None] * is_b + rng.normal(0, SITE_SD, shape)

    fasta, positions, peptides = [], [], []
    for number in range(n_proteins):
        parts = ["".join(row) + "K" for row in rng.choice(RESIDUES, (n_unmodified + 3, 9))]
        at, residue = rng.integers(9), rng.choice(list("STY"))
        marked = f"{parts[1][:at]}{residue}[Phospho]{parts[1][at + 1 :]}"
        parts[1] = marked.replace("[Phospho]", "")
        fasta.append(f">sp|P{number:05}|SIM{number}_HUMAN simulated\nM{''.join(parts)}\n")
        positions.append(1 + len(parts[0]) + at + 1)
        peptides += [marked, marked + parts[2], *parts[3:]]

    owner, rank = np.divmod(np.arange(len(peptides)), n_unmodified + 2)
    heights = rng.normal(0, 1.5, (len(peptides), 1))
    values = heights + np.where((rank < 2)[:, None], sites[owner], proteins[owner])
    values += ION_SD * np.exp(-0.2 * heights) * rng.normal(size=values.shape)
    ions, samples = np.nonzero(values + rng.logistic(0, 1, values.shape) > -4)
    values += rng.normal(0, LOADING_SD, len(design))
    table = pa.table(
        {
            "protein": pa.array([f"P{number:05}" for number in owner]).take(ions),
            "peptide": pa.array(peptides).take(ions),
            "sample": pa.array([row["sample"] for row in design]).take(samples),
            "intensity": 2 ** (20 + values[ions, samples]),
        }
    )
    return Phosphoproteome(table, "".join(fasta), np.array(positions), *changes)


def score(store: Store, truth: Phosphoproteome) -> dict[str, int]:
    """Counts of sites and of calls at q < 0.05. A follower changes only with its protein."""
    found = store.sql(
        "SELECT protein[2:]::INTEGER AS number, position, (q_value < 0.05) IS true AS raw, "
        "(adjusted_q_value < 0.05) IS true AS called FROM site_effects"
    ).fetchnumpy()
    number, called = found["number"], found["called"]
    is_changed = truth.site_change[number] != 0
    is_follower = ~is_changed & (truth.protein_change[number] != 0)
    counts = {
        "placed": found["position"] == truth.position[number],
        "true": called & is_changed,
        "false": called & ~is_changed,
        "followers called": called & is_follower,
        "followers called unadjusted": found["raw"] & is_follower,
    }
    return {name: int(which.sum()) for name, which in counts.items()}
