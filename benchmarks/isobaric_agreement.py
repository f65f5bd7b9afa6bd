"""Reporters, purity and protein ratios on the public isobaric sets, beside other programs' values.

These are the figures of docs/methods/isobaric.md. The purity table needs pyOpenMS.
"""

from __future__ import annotations

import json
import logging

import numpy as np

import isostore
from benchmarks.harness import DATA, measure, peer_python, print_table, scratch

SPIKES = {"P00450": "1:1:1:1", "P13635": "1:2:5:10", "Q61147": "1:0.5:0.2:0.1"}
SUMMARIES = {
    "defaults": {},
    "multiq, gaussian": {"method": "multiq", "normalize": "gaussian"},
    "the same, unweighted": {"method": "multiq", "normalize": "gaussian", "unweighted": True},
}

_WITH_PEER = """
    SELECT scan, r.channel, raw_intensity, r.purity, peer
    FROM reporter_intensities AS r
    JOIN spectra USING (run, spectrum_index)
    JOIN read_csv($path, types = {'channel': 'VARCHAR'}, nullstr = ['NA', '']) AS peer
        USING (scan, channel)
"""
_PEER_PURITY = """
import json, sys, pyopenms as oms
profile = oms.MSExperiment()
oms.MzMLFile().load(sys.argv[1], profile)
centroided = oms.PeakPickerHiRes().pickExperiment(profile, False)
def purities(run):
    for scan in run:
        if scan.getMSLevel() == 1:
            parent = scan
        else:
            found = oms.PrecursorPurity.computePrecursorPurity(
                parent, scan.getPrecursors()[0], 20.0, True)
            yield found.signal_proportion
print(json.dumps([list(purities(profile)), list(purities(centroided))]))
"""


def quantified(label: str, *files: str) -> isostore.Store:
    """A fresh store of some public files."""
    store = isostore.open(scratch(f"isobaric-{label}") / "store")
    store.ingest(*(DATA / file for file in files), label=label)
    store.quantify()
    return store


def beside(store: isostore.Store, file: str, select: str) -> list[tuple[float, ...]]:
    """A query over `pairs`, the store's reporters joined with a peer's table."""
    query = f"WITH pairs AS ({_WITH_PEER}) {select}"
    return store.connection.execute(query, {"path": str(DATA / file)}).fetchall()


def tmt10() -> None:
    """Raw intensities and purity against OpenMS."""
    store, table = quantified("tmt10", "tmt10/few_spectra.mzML"), "tmt10/openms_reporters.csv"
    select = "SELECT 100 * median(abs(raw_intensity / peer.intensity - 1)), count(*) FROM pairs"
    print_table("tmt10 against OpenMS", ["median % off", "reporters"], beside(store, table, select))

    select = "SELECT min(purity), min(peer.purity) FROM pairs GROUP BY scan ORDER BY scan"
    ours, analyzer = np.array(beside(store, table, select), float).T
    printed = measure(peer_python(_PEER_PURITY, DATA / "tmt10/few_spectra.mzML")).stdout
    line = next(line for line in printed.splitlines() if line.startswith("[["))
    on_profile, on_centroids = np.array(json.loads(line))
    sources = {
        "isostore": ours,
        "IsobaricAnalyzer, profile": analyzer,
        "pyOpenMS PrecursorPurity, profile": on_profile,
        "pyOpenMS PrecursorPurity, centroids": on_centroids,
    }
    print_table(
        "tmt10: purity",
        ["program", "median", "median difference from isostore", "off by over 0.2"],
        [
            [name, np.nanmedian(found), np.nanmedian(off), int((off > 0.2).sum())]
            for name, found in sources.items()
            for off in [np.abs(found - ours)]
        ],
    )


def itraq4() -> None:
    """Ratios over 114 against those of MSnbase's areas."""
    store, rows = quantified("itraq4", "itraq4/itraqdata.mgf.gz"), []
    select = """
        SELECT median(abs(log2(a.raw_intensity / b.raw_intensity * b.peer.area / a.peer.area)))
        FROM pairs AS a JOIN pairs AS b USING (scan)
        WHERE a.channel <> '114' AND b.channel = '114'
    """
    for method in ("reporters", "multiq"):
        store.quantify(method=method)
        rows.append([method, *beside(store, "itraq4/msnbase_reporters.csv", select)[0]])
    print_table("itraq4 against MSnbase", ["method", "median absolute log2 difference"], rows)


def plasma() -> None:
    """The spiked proteins' ratios over 114."""
    store = quantified("itraq4", "itraq4_plasma/reporters.csv.gz")
    rows = [["nominal", *SPIKES.values()]]
    for name, options in SUMMARIES.items():
        store.summarize(**options)
        query = "SELECT protein, list(2 ** log2_abundance ORDER BY sample) FROM protein_quantities"
        found = dict(store.sql(f"{query} GROUP BY protein").fetchall())
        rows.append([name, *(":".join(f"{x / found[p][0]:.2f}" for x in found[p]) for p in SPIKES)])
    print_table("itraq4_plasma", ["summarize", *SPIKES], rows)


if __name__ == "__main__":
    logging.getLogger("isostore").setLevel(logging.WARNING)
    tmt10()
    itraq4()
    plasma()
