"""Label-free quantification beside OpenMS FeatureFinderIdentification, and `xic` beside pyOpenMS.

The first takes a simulated two-hour run of 60,000 spectra with 20,000 identified ions, and needs
OpenMS' command on the path. The second takes the tiled BSA run. `python -m benchmarks.label_free
[quantify | xic]` runs one of them.
"""

from __future__ import annotations

import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
from lxml import etree

import isostore
from benchmarks import harness
from benchmarks.harness import Usage, cached, measure, peer_python, print_table, scratch
from benchmarks.runs import tiled_run
from isostore.chemistry import masses, proforma
from isostore.simulation.files import write_run
from isostore.simulation.instrument import Instrument, acquire
from isostore.simulation.proteome import Ion, random_ions

N_IONS = 20_000
INSTRUMENT = Instrument(duration_s=7200, cycle_s=0.75, background_peaks=4000, false_matches=1.52)
XIC = {"mz": 464.25036, "ppm": 10, "rt_start_s": 20_280, "rt_end_s": 20_400}
"""Two minutes around one repeat of a BSA peptide, YLYEIAR."""

_PEER_XIC = """
import sys, time
import pyopenms
start = time.perf_counter()
mz, ppm, first_s, last_s = map(float, sys.argv[2:])
file, run = pyopenms.MzMLFile(), pyopenms.MSExperiment()
file.load(sys.argv[1], run)
total = 0.0
for scan in run:
    if scan.getMSLevel() == 1 and first_s <= scan.getRT() <= last_s:
        at, heights = scan.get_peaks()
        total += heights[abs(at - mz) <= mz * ppm * 1e-6].sum(dtype=float)
print(time.perf_counter() - start, total)
"""


def quantify() -> None:
    """Whole processes, with the share of ions that each gets right."""
    ions = random_ions(np.random.default_rng(1), N_IONS // 4, duration_s=INSTRUMENT.duration_s)
    mzml = cached(f"label_free_{N_IONS}.mzML", lambda path: _write_spectra(path, ions))
    folder = scratch("label_free")
    store, matches = folder / "store", _write_matches(folder / "matches.csv", mzml.stem, ions)
    ingest = measure(harness.isostore("ingest", store, mzml, matches))
    fresh = shutil.copytree(store, folder / "fresh")

    def forget() -> None:
        shutil.rmtree(store)
        shutil.copytree(fresh, store)

    ours = measure(harness.isostore("quantify", store), repeats=2, before=forget)
    found = isostore.open(store).sql("SELECT sequence, intensity FROM ion_quantities").fetchall()
    features, ids = folder / "features.featureXML", _write_idxml(folder / "matches.idXML", ions)
    files = ["-in", mzml, "-id", ids, "-out", features]
    peer = measure(["FeatureFinderIdentification", *files, "-threads", os.cpu_count()])
    both = Usage(
        ingest.wall_s + ours.wall_s,
        ingest.cpu_s + ours.cpu_s,
        max(ingest.peak_mb, ours.peak_mb),
        "",
    )
    rows = [
        ("FeatureFinderIdentification", peer, _share_right(_read_features(features), ions)),
        ("isostore quantify", ours, _share_right(dict(found), ions)),
        ("isostore ingest and quantify", both, None),
    ]
    print_table(
        f"Label-free: {N_IONS:,} simulated ions in {harness.size_mb(mzml):.0f} MB of mzML",
        ["", "wall s", "CPU s", "peak MB", "times faster", "by CPU", "% within 0.25 log2"],
        [
            [
                name,
                u.wall_s,
                u.cpu_s,
                u.peak_mb,
                peer.wall_s / u.wall_s,
                peer.cpu_s / u.cpu_s,
                right,
            ]
            for name, u, right in rows
        ],
    )


def xic() -> None:
    """From a closed file or store to the numbers, in a Python that has done its imports."""
    mzml, store = tiled_run(), scratch("xic") / "store"
    measure(harness.isostore("ingest", store, mzml))
    peer_s, peer_total = map(
        float, measure(peer_python(_PEER_XIC, mzml, *XIC.values())).stdout.split()
    )
    rows = [["pyOpenMS, two minutes", peer_s, 1.0, peer_total]]
    for name, window in (
        ("two minutes", XIC),
        ("whole run", XIC | {"rt_start_s": 0, "rt_end_s": 1e9}),
    ):
        query = (
            f"SELECT sum(intensity) FROM xic('{mzml.stem}', {', '.join(map(str, window.values()))})"
        )
        seconds = []
        for _ in range(3):
            start = time.perf_counter()
            ((total,),) = isostore.open(store).sql(query).fetchall()
            seconds.append(time.perf_counter() - start)
        rows.append([f"isostore xic, {name}", min(seconds), peer_s / min(seconds), total])
    print_table("One chromatogram of a full-size run", ["", "s", "times faster", "sum"], rows)


def _write_spectra(path: Path, ions: list[Ion]) -> None:
    write_run(path.parent, path.stem, acquire(ions, INSTRUMENT, np.random.default_rng(2)))


def _write_matches(path: Path, run: str, ions: list[Ion]) -> Path:
    rows = (f"{run},{ion.peptidoform},{ion.charge},{ion.rt_s},{ion.protein}\n" for ion in ions)
    path.write_text("run,peptide,charge,rt_s,protein\n" + "".join(rows))
    return path


def _write_idxml(path: Path, ions: list[Ion]) -> Path:
    hits = (
        f'<PeptideIdentification score_type="q-value" higher_score_better="false" RT="{ion.rt_s}"'
        f' MZ="{masses.mz(proforma.parse(ion.peptidoform).mass, ion.charge)}">'
        f'<PeptideHit score="0" sequence="{ion.peptidoform}" charge="{ion.charge}"/>'
        "</PeptideIdentification>\n"
        for ion in ions
    )
    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n<IdXML version="1.5">\n'
        '<SearchParameters id="SP" db="" db_version="" mass_type="monoisotopic" charges="2,3"'
        ' precursor_peak_tolerance="0" peak_mass_tolerance="0"/>\n'
        '<IdentificationRun date="2000-01-01T00:00:00" search_engine="simulated"'
        ' search_engine_version="1" search_parameters_ref="SP">\n'
        '<ProteinIdentification score_type="" higher_score_better="true"/>\n'
        f"{''.join(hits)}</IdentificationRun></IdXML>\n"
    )
    return path


def _read_features(path: Path) -> dict[str, float]:
    found = {}
    for _, feature in etree.iterparse(path, tag="feature"):
        if (hit := feature.find("PeptideIdentification/PeptideHit")) is not None:
            found[hit.get("sequence")] = float(feature.findtext("intensity"))
            feature.clear()
    return found


def _share_right(found: dict[str, float], ions: list[Ion]) -> float:
    """The percentage of ions near their true area, in whatever unit the program has."""
    errors = np.log2([(found.get(i.peptidoform) or np.nan) / (i.height * i.sigma_s) for i in ions])
    return 100 * float(np.mean(np.abs(errors - np.nanmedian(errors)) <= 0.25))


if __name__ == "__main__":
    for benchmark in (quantify, xic):
        if sys.argv[1:] in ([], [benchmark.__name__]):
            benchmark()
