"""Quantifying 20,000 labelled ions, against ingesting their run: `python -m benchmarks.ms1_speed`.

The run is the full-size one of `runs`, with the MS1 scans of a spiked set in place of BSA1's own.
In each repeat the peptides get their inner residues shuffled, to make new ions of the same mass.
Name some labels to time only those.
"""

from __future__ import annotations

import csv
import random
import shutil
import sys
from pathlib import Path

from benchmarks import runs
from benchmarks.harness import DATA, cached, isostore, measure, print_table, scratch
from isostore.chemistry.proforma import Peptidoform, parse
from tests.support.reading import read_file

IONS = 20_000
METHODS = {
    "mtraq2": ("envelope", "quadratic", "monoisotopic"),
    "o18": ("envelope", "poisson"),
    "dimethyl3": ("envelope", "cubic"),
}


def write_spectra(path: Path, label: str) -> None:
    spiked = runs.read_scans(DATA / "spiked" / f"{label}.mzML.gz")
    scans = [scan for scan in spiked if scan["ms_level"] == 1]
    scans += [scan for scan in runs.bsa_scans() if scan["ms_level"] > 1]
    runs.write_tiles(path, sorted(scans, key=lambda scan: scan["rt_s"]), runs.FULL_SIZE)


def write_matches(path: Path, label: str) -> None:
    matches = read_file(DATA / "spiked" / f"{label}.pep.xml")["matches"].to_pylist()
    tiles = runs.FULL_SIZE // len(runs.bsa_scans())
    chance, ions = random.Random(1), {}
    while len(ions) < IONS:
        match, tile = chance.choice(matches), chance.randrange(tiles)
        peptide = shuffled(parse(match["peptidoform"]), chance)
        row = [
            path.stem,
            peptide,
            match["charge"],
            match["rt_s"] + tile * runs.TILE_S,
            match["proteins"][0],
        ]
        ions.setdefault(peptide.sequence, row)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(
            [["run", "peptide", "charge", "rt_s", "protein"], *ions.values()]
        )


def shuffled(peptide: Peptidoform, chance: random.Random) -> Peptidoform:
    last = len(peptide.sequence)
    order = [0, *chance.sample(range(1, last), last - 1), last, last + 1]
    sequence = "".join(peptide.sequence[position - 1] for position in order[1:-1])
    return Peptidoform(sequence, tuple((order.index(at), m) for at, m in peptide.modifications))


def time_label(label: str) -> list[list[object]]:
    """A row for each method that suits a label."""
    spectra = cached(f"tiled_{label}.mzML", lambda path: write_spectra(path, label))
    matches = cached(f"tiled_{label}.csv", lambda path: write_matches(path, label))
    folder = scratch("ms1_speed")
    alone = measure(isostore("ingest", folder / "alone", spectra))
    ingest = measure(isostore("ingest", folder / "in", spectra, matches, "--label", label))

    def fresh_copy() -> None:
        shutil.rmtree(folder / "store", ignore_errors=True)
        shutil.copytree(folder / "in", folder / "store")

    rows = []
    for method in METHODS[label]:
        used = measure(isostore("quantify", folder / "store", "--method", method), 2, fresh_copy)
        count = "SELECT count(DISTINCT sequence) FROM ion_ratios WHERE ratio NOT NULL"
        ions = measure(isostore("sql", folder / "store", count, "--format", "csv")).stdout
        ratios = [used.wall_s / ingest.wall_s, used.cpu_s / ingest.cpu_s]
        ratios += [used.wall_s / alone.wall_s, used.cpu_s / alone.cpu_s]
        rows.append([label, method, int(ions.split()[-1]), used.wall_s, *ratios, used.peak_mb])
    return rows


def main(labels: list[str]) -> None:
    header = ["label", "method", "ions", "seconds", "over ingest", "in CPU time"]
    header += ["over ingest of the spectra alone", "in CPU time", "peak MB"]
    rows = [row for label in labels for row in time_label(label)]
    print_table("MS1 labels in a full-size run (target: at most 3x ingest, and 2 GB)", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:] or list(METHODS))
