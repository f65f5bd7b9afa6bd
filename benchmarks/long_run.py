"""Ingest and label-free quantify of a full-size run, and of one ten times as long (5 GB).

Both are the tiled BSA run. BSA1's best matches return in every tile with their inner residues
shuffled, which makes new ions of the same mass, so the longer run also has ten times the ions.
"""

from __future__ import annotations

import csv
import random
import shutil
from pathlib import Path

from benchmarks import harness
from benchmarks.ms1_speed import shuffled
from benchmarks.runs import FULL_SIZE, TILE_S, bsa_scans, tiled_run
from isostore.chemistry.proforma import parse
from tests.support.reading import read_file

MATCHES_A_TILE = 570  # 20,000 in a full-size run


def write_matches(path: Path, run: str, n_spectra: int) -> None:
    """An identification table for a tiled run."""
    matches = read_file(harness.DATA / "bsa" / "BSA1.pep.xml.gz")["matches"].sort_by("score")
    best, chance = matches.to_pylist()[:MATCHES_A_TILE], random.Random(1)
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["run", "peptide", "charge", "rt_s", "protein"])
        for tile in range(n_spectra // len(bsa_scans())):
            for number, match in enumerate(best):
                peptide = shuffled(parse(match["peptidoform"]), chance)
                rt_s = match["rt_s"] + tile * TILE_S
                table.writerow([run, peptide, match["charge"], rt_s, f"P{tile}_{number % 100}"])


def measure(n_spectra: int) -> dict[str, harness.Usage]:
    """What each command takes."""
    mzml, folder = tiled_run(n_spectra), harness.scratch("long_run")
    store, matches = folder / "store", folder / "matches.csv"
    write_matches(matches, mzml.stem, n_spectra)
    used = {
        "ingest": harness.measure(harness.isostore("ingest", store, mzml, matches)),
        "quantify": harness.measure(harness.isostore("quantify", store)),
    }
    shutil.rmtree(folder)
    return used


if __name__ == "__main__":
    measure(FULL_SIZE // 10)  # compiles the kernels, if they are not yet
    usual, long = measure(FULL_SIZE), measure(10 * FULL_SIZE)
    harness.print_table(
        "A run ten times the usual size",
        ["", "usual, s", "long, s", "ratio", "usual, peak MB", "long, peak MB", "ratio"],
        [
            [
                verb,
                a.wall_s,
                b.wall_s,
                b.wall_s / a.wall_s,
                a.peak_mb,
                b.peak_mb,
                b.peak_mb / a.peak_mb,
            ]
            for verb, a, b in zip(usual, usual.values(), long.values(), strict=True)
        ],
    )
