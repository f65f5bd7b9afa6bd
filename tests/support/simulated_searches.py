"""Simulated search results of many runs, in which it is known which proteins are present."""

import numpy as np
import pyarrow as pa

RESIDUES = np.array(list("ADEFGHNPQSTVWY"))
PEPTIDES_OF_PROTEIN = 40


def sequences(numbers):
    """A peptide of its own for each number."""
    digits = numbers[:, None] // len(RESIDUES) ** np.arange(7) % len(RESIDUES)
    return np.char.add(np.ascontiguousarray(RESIDUES[digits]).view("U7").ravel(), "K")


def search_results(seed, runs=40, matches=6000, proteins=12_000, present=2500, isoforms=False):
    """An identification table. The proteins from P0 up to `present` are in the samples.

    Half of the matches are random, and hit targets and decoys alike. The others follow their
    proteins' log-normal abundances, and score 4 standard deviations higher. With `isoforms`, each
    protein has a twin (P0-2), never present, that shares most of its peptides.
    """
    rng = np.random.default_rng(seed)
    count = runs * matches
    is_true = rng.random(count) < 0.5
    is_decoy = ~is_true & (rng.random(count) < 0.5)
    abundance = rng.lognormal(0, 1, present)
    protein = np.where(
        is_true,
        rng.choice(present, count, p=abundance / abundance.sum()),
        rng.integers(proteins, size=count),
    )
    # Half of a protein's peptides are never seen, and so are matched by chance only.
    peptide = rng.integers(np.where(is_true, PEPTIDES_OF_PROTEIN // 2, PEPTIDES_OF_PROTEIN))
    names = np.char.add(np.where(is_decoy, "DECOY_P", "P"), protein.astype(str))
    if isoforms:
        twins = np.char.add(names, "-2")
        both = np.char.add(np.char.add(names, ";"), twins)
        names = np.select([peptide < 15, peptide >= 30], [both, twins], names)
    return pa.table(
        {
            "run": np.char.add("r", (np.arange(count) // matches).astype(str)),
            "scan": np.arange(count) % matches + 1,
            "peptide": sequences((protein * PEPTIDES_OF_PROTEIN + peptide) * 2 + is_decoy),
            "charge": np.full(count, 2),
            "protein": names,
            "score": rng.normal(4.0 * is_true),
        }
    )


def accepted_groups(store, present):
    """How many accepted groups have a protein that is present, and how many have none."""
    groups = store.sql(
        "SELECT members FROM protein_groups WHERE protein IN (SELECT protein FROM accepted_psms)"
    ).fetchall()
    truth = {f"P{number}" for number in range(present)}
    found = sum(not truth.isdisjoint(members) for (members,) in groups)
    return found, len(groups) - found
