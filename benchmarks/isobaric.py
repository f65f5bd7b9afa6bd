"""Ingest plus quantify of a TMT run, beside OpenMS' IsobaricAnalyzer, as whole processes.

The run is tiled and jittered from the real scans of the public `tmt10` set, with its MS1 scans
centroided. Both programs extract the reporters and the precursor purity of every MS2, and correct
for impurities. `python -m benchmarks.isobaric [SPECTRA]`; IsobaricAnalyzer must be on the PATH.
"""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

import numpy as np

import isostore as library
from benchmarks.harness import DATA, cached, isostore, measure, print_table, scratch, size_mb
from benchmarks.runs import Scan, write_tiles

SPECTRA = 50_000
TILE_S = 8.0
"""The time that the set's 46 scans span, and a little more."""
CERTIFICATE = DATA / "id_formats" / "impurity" / "tmt11plex_lot_ZF395505.matrix"


def tmt_scans() -> list[Scan]:
    """The rows of `spectra` of the tmt10 set, all centroided."""
    store = library.open(scratch("isobaric-source") / "store")
    store.ingest(DATA / "tmt10" / "few_spectra.mzML")
    scans = store.sql(
        """SELECT * REPLACE (c.mz AS mz, c.intensity AS intensity, true AS is_centroid)
        FROM (SELECT *, centroid(mz, intensity, is_centroid) AS c FROM spectra)
        ORDER BY spectrum_index"""
    )
    return [
        scan | {"mz": np.array(scan["mz"]), "intensity": np.array(scan["intensity"])}
        for scan in scans.to_arrow_table().to_pylist()
    ]


def main(spectra: int = SPECTRA) -> None:
    """Print both programs' times, and how much each gave."""
    if not shutil.which("IsobaricAnalyzer"):
        raise SystemExit("IsobaricAnalyzer is not on the PATH. Debian's package topp has it.")
    run = cached(
        f"tmt_{spectra}.mzML", lambda path: write_tiles(path, tmt_scans(), spectra, TILE_S)
    )
    folder = scratch("isobaric")
    store, features = folder / "store", folder / "openms.consensusXML"

    def clear(path: Path) -> None:
        shutil.rmtree(path, ignore_errors=True)

    ingest = measure(isostore("ingest", store, run, "--label", "tmt10"), 3, lambda: clear(store))
    copy = folder / "copy"
    quantify = measure(
        isostore("quantify", copy, "--impurities", CERTIFICATE),
        3,
        lambda: (clear(copy), shutil.copytree(store, copy)),
    )
    options = ("-type", "tmt10plex", "-extraction:select_activation", "", "-threads", 2)
    peer = measure(["IsobaricAnalyzer", "-in", run, "-out", features, *options])

    query = "SELECT count(DISTINCT spectrum_index) FROM reporter_intensities WHERE intensity > 0"
    [(ours,)] = library.open(copy).sql(query).fetchall()
    theirs = features.read_bytes().count(b"<consensusElement ")
    wall, cpu = ingest.wall_s + quantify.wall_s, ingest.cpu_s + quantify.cpu_s
    peak = max(ingest.peak_mb, quantify.peak_mb)
    print_table(
        f"TMT10: {spectra:,} spectra, {size_mb(run):.0f} MB",
        ["program", "wall s", "CPU s", "peak MB", "MS2 quantified", "times faster"],
        [
            ["OpenMS IsobaricAnalyzer", peer.wall_s, peer.cpu_s, peer.peak_mb, theirs, None],
            ["isostore ingest", ingest.wall_s, ingest.cpu_s, ingest.peak_mb, None, None],
            ["isostore quantify", quantify.wall_s, quantify.cpu_s, quantify.peak_mb, ours, None],
            ["isostore, both", wall, cpu, peak, ours, peer.wall_s / wall],
        ],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
