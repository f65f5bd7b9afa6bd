"""Write isostore/chemistry/data/isotope_ratios.tsv: the coefficients that RAPID's thesis omits.

From the project's root: python scripts/fit_isotope_ratios.py ../shared/data/bsa/proteins.fasta.gz
"""

import gzip
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from isostore.chemistry import isotopes, masses
from isostore.chemistry.isotope_ratios import BOUNDS, PEAKS, POWERS, RANGES_DA

Floats = NDArray[np.float64]

OUTPUT = Path("isostore/chemistry/data/isotope_ratios.tsv")
SEED = 2016
PEPTIDES = 100_000
BIN_DA = 100
"""The bounds are fitted to the lowest and highest value in each bin of this width."""

# A quotient of polynomials of degrees k+1 and k tends to a line, and one of equal degrees to a
# constant. The negative powers are the next terms of those series.
FITTED_POWERS = {
    ("ratio", "light"): (1, 0, -1),
    ("ratio", "heavy"): (1, 0),
    ("product", "light"): (0, -1, -2),
    ("product", "heavy"): (0, -1),
}

HEADER = f"""\
# Functions of mass that bound isotope ratios. Made by scripts/fit_isotope_ratios.py from
# {PEPTIDES:,} tryptic peptides (seed {SEED}). Coefficients are of powers of the mass in kDa.
# quantity\tk\tbound\trange\tm\t1\t1/m\t1/m^2
"""


def tryptic_peptides(fasta: Path) -> list[str]:
    """The distinct peptides with up to one missed cleavage, in alphabetical order."""
    with gzip.open(fasta, "rt") if fasta.suffix == ".gz" else fasta.open() as file:
        proteins = re.split(r"(?m)^>.*$", file.read())
    peptides = set()
    for protein in proteins:
        pieces = re.split(r"(?<=[KR])(?!P)", "".join(protein.split()))
        peptides.update(pieces, map(str.__add__, pieces, pieces[1:]))
    return sorted(p for p in peptides if re.fullmatch("[ACDEFGHIKLMNPQRSTVWY]+", p))


def sampled_patterns(peptides: list[str]) -> tuple[Floats, Floats]:
    """The masses and isotope patterns of a sample of the peptides in the range of masses."""
    residues = sorted(set("".join(peptides)))
    counts = np.array([[*map(peptide.count, residues), 1] for peptide in peptides])
    parts = [*(masses.RESIDUES[residue] for residue in residues), {"H": 2, "O": 1}]
    mass = counts @ np.array([masses.mass(part) for part in parts])
    in_range = np.flatnonzero((mass >= RANGES_DA["light"][0]) & (mass < RANGES_DA["heavy"][1]))
    chosen = np.random.default_rng(SEED).choice(in_range, PEPTIDES, replace=False)
    atoms = counts[chosen] @ np.array([isotopes.element_counts(part) for part in parts])
    return mass[chosen], isotopes.patterns(atoms, PEAKS + 1)[0]


def bound_points(mass: Floats, values: Floats, bound: str) -> NDArray[np.intp]:
    """The peptides to which a function is fitted."""
    if bound == "mean":
        return np.arange(len(mass))
    pick = np.argmin if bound == "minimum" else np.argmax
    bins = [np.flatnonzero(mass // BIN_DA == number) for number in np.unique(mass // BIN_DA)]
    return np.array([members[pick(values[members])] for members in bins])


def fit(mass: Floats, values: Floats, powers: tuple[int, ...]) -> Floats:
    """Least-squares coefficients of `POWERS`, 0 for those not in `powers`."""
    is_used = np.isin(POWERS, powers)
    coefficients = np.zeros(len(POWERS))
    coefficients[is_used] = np.linalg.lstsq((mass[:, None] / 1000) ** POWERS[is_used], values)[0]
    return coefficients


def lines(mass: Floats, shares: Floats) -> Iterator[str]:
    """A line for each function."""
    ratios = shares[:, 1:] / shares[:, :-1]
    quantities = {"ratio": ratios, "product": ratios[:, 1:] / ratios[:, :-1]}
    for (quantity, mass_range), powers in FITTED_POWERS.items():
        low, high = RANGES_DA[mass_range]
        inside = (mass >= low) & (mass < high)
        for k in range(PEAKS - 1):
            x, y = mass[inside], quantities[quantity][inside, k]
            for bound in BOUNDS:
                points = bound_points(x, y, bound)
                numbers = [f"{value:.5g}" for value in fit(x[points], y[points], powers)]
                yield "\t".join([quantity, str(k), bound, mass_range, *numbers]) + "\n"


if __name__ == "__main__":
    sample = sampled_patterns(tryptic_peptides(Path(sys.argv[1])))
    OUTPUT.write_text(HEADER + "".join(lines(*sample)))
