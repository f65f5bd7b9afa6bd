"""`deisotope` against ms_deisotope on the BSA runs, and against Hardklor's stored clusters.

ms_deisotope needs minutes for whole runs, so both are judged on `WINDOW_S` of each, unless the
argument `all` is given. It also reports single peaks as clusters; those are left out, and the
longer list is then cut by score to the length of the shorter.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import isostore
from benchmarks import harness
from isostore.udfs.clusters import METHODS

WINDOW_S = (1750, 2000)
PPM = 10
LONGEST_GAP = 10
"""Scans without a peptide's cluster after which the thesis stops looking for it."""

Clusters = NDArray[np.float64]
"""Rows of scan (counted in time order), mass and score."""

_PEER = """
import json, sys, time
import ms_deisotope as peer
from ms_deisotope.deconvolution.utils import prepare_peaklist
scans, found, start = json.load(open(sys.argv[1])), [], time.process_time()
for number, (mz, intensity) in enumerate(scans):
    peaks = peer.deconvolute_peaks(
        prepare_peaklist(list(zip(mz, intensity))), averagine=peer.peptide, charge_range=(1, 8),
        scorer=peer.PenalizedMSDeconVFitter(10.0, 1.0), error_tolerance=1e-5,
    ).peak_set
    found += [
        (number, p.neutral_mass, p.score) for p in peaks
        if sum(point.intensity > 1 for point in p.envelope) > 1
    ]
print(json.dumps([time.process_time() - start, found]))
"""

_SCANS = """
CREATE OR REPLACE TEMP TABLE judged AS
SELECT run, spectrum_index, row_number() OVER (ORDER BY rt_s) - 1 AS number, mz, intensity
FROM spectra WHERE run = '{}' AND ms_level = 1 AND rt_s BETWEEN {} AND {}
"""
_OURS = """
SELECT number, monoisotopic_mass, score
FROM isotope_clusters JOIN judged USING (run, spectrum_index)
"""
_KNOWN = """
SELECT number, (calc_mz - 1.007276) * charge
FROM psms JOIN spectra USING (run, spectrum_index)
JOIN judged ON judged.run = psms.run AND judged.spectrum_index = parent_index
WHERE is_accepted
"""
_IN_PARENT = """
SELECT avg(EXISTS (
    FROM isotope_clusters AS c
    WHERE c.spectrum_index = parent_index AND c.charge = psms.charge
        AND abs(c.monoisotopic_mz / calc_mz - 1) <= 10e-6
)::INTEGER)
FROM psms JOIN spectra USING (run, spectrum_index) WHERE is_accepted
"""
_HARDKLOR = """
WITH theirs AS (
    SELECT h.charge, h.intensity > median(h.intensity) OVER () AS is_strong, EXISTS (
        FROM isotope_clusters AS c JOIN spectra USING (spectrum_index)
        WHERE scan = h.scan AND c.charge = h.charge
            AND abs(c.monoisotopic_mass / h.monoisotopic_mass - 1) <= 10e-6
    ) AS is_found
    FROM read_csv('{}') AS h
)
SELECT count(*), (SELECT count(*) FROM isotope_clusters), count_if(is_found),
    avg(is_found::INTEGER) FILTER (is_strong), avg(is_found::INTEGER) FILTER (charge > 1)
FROM theirs
"""


def known_clusters(clusters: Clusters, known: list[tuple[int, float]]) -> int:
    """Clusters of identified peptides, counted as in the thesis (Yoon 2016, section 2.3)."""
    counted: set[int] = set()
    for scan, mass in known:
        rows = np.flatnonzero(np.abs(clusters[:, 1] / mass - 1) <= PPM * 1e-6)
        scans = np.union1d(clusters[rows, 0], [scan])
        stretch = np.cumsum(np.diff(scans, prepend=scans[0]) > LONGEST_GAP)
        reached = scans[stretch == stretch[scans == scan]]
        counted.update(rows[np.isin(clusters[rows, 0], reached)])
    return len(counted)


def against_ms_deisotope(folder: Path, window_s: tuple[float, float]) -> None:
    """Print both tools' counts and speeds."""
    store = isostore.open(folder / "bsa")
    store.ingest(*(harness.DATA / "bsa").glob("BSA*.gz"))
    ours = harness.measure(harness.isostore("deisotope", folder / "bsa"))
    store = isostore.open(folder / "bsa")
    rows, peer_s, peer_scans = [], 0.0, 0
    for run in ("BSA1", "BSA2", "BSA3"):
        store.sql(_SCANS.format(run, *window_s))
        scans = store.sql("SELECT mz, intensity FROM judged ORDER BY number").fetchall()
        (folder / "scans.json").write_text(json.dumps(scans))
        peer = harness.measure(harness.peer_python(_PEER, folder / "scans.json"))
        seconds, found = json.loads(peer.stdout)
        peer_s, peer_scans = peer_s + seconds, peer_scans + len(scans)
        lists = [np.array(store.sql(_OURS).fetchall()), np.array(found)]
        size, known = min(map(len, lists)), store.sql(_KNOWN).fetchall()
        best = [each[np.argsort(-each[:, 2], kind="stable")[:size]] for each in lists]
        counts = [known_clusters(each, known) for each in (*lists, *best)]
        rows.append([run, len(scans), *map(len, lists), *counts])
    harness.print_table(
        "Clusters of known peptides: isostore (I) and ms_deisotope (M)",
        [
            "run",
            "scans",
            *(f"{what} {tool}" for what in ("total", "known", "at equal totals") for tool in "IM"),
        ],
        [*rows, ["all", *(sum(column) for column in list(zip(*rows, strict=True))[1:])]],
    )
    (scans_done,) = store.sql("SELECT count(*) FROM spectra WHERE ms_level = 1").fetchall()[0]
    our_ms, peer_ms = 1000 * ours.cpu_s / scans_done, 1000 * peer_s / peer_scans
    harness.print_table(
        "Deisotoping speed (CPU ms a scan)",
        ["isostore, whole process", "ms_deisotope, its loop alone", "ratio", "target"],
        [[our_ms, peer_ms, peer_ms / our_ms, 10]],
    )


def against_known_clusters(folder: Path) -> None:
    """Print each method's recall of simulated peptides, and its agreement with Hardklor."""
    spiked, profile = isostore.open(folder / "spiked"), isostore.open(folder / "profile")
    spiked.ingest(*(harness.DATA / "spiked").glob("silac2.[mp]*"))
    profile.ingest(harness.DATA / "deisotope" / "ms1_spectra.mzml")
    table = str(harness.DATA / "deisotope" / "hardklor_clusters.csv").replace("'", "''")
    rows = []
    for method in METHODS:
        spiked.deisotope(method=method)
        profile.deisotope(method=method)
        recall = spiked.sql(_IN_PARENT).fetchall()[0]
        rows.append([method, *recall, *profile.sql(_HARDKLOR.format(table)).fetchall()[0]])
    header = ["method", "silac2 matches found", "Hardklor's clusters", "ours", "in both"]
    header += ["share of its stronger half", "share of its charges over 1"]
    harness.print_table("Known clusters", header, rows)


if __name__ == "__main__":
    scratch = harness.scratch("deisotope")
    against_known_clusters(scratch)  # also compiles the kernel, before it is timed
    against_ms_deisotope(scratch, (0, 1e9) if sys.argv[1:] == ["all"] else WINDOW_S)
