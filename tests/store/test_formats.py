"""Every released format must open, whole.

Each archive in formats/ is a store of simulated data, as its release wrote it, beside a digest of
the rows that release showed. Never rewrite one. `python -m tests.store.test_formats` makes the
archive for a new format version.
"""

import hashlib
import json
import shutil
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pytest

import isostore
from isostore.simulation.files import write_run
from isostore.simulation.instrument import Instrument, acquire
from isostore.simulation.proteome import in_run, in_sample, random_ions
from isostore.store.definitions import definitions
from isostore.store.migrations import FORMAT_VERSION
from tests.store.helpers import column, rows, simulated_run, table

FOLDER = Path(__file__).parent / "formats"


def content(store, name, columns):
    listed = ", ".join(f'"{each}"' for each in columns)
    found = rows(store, f"SELECT {listed} FROM {name} ORDER BY ALL")
    return {"rows": len(found), "sha256": hashlib.sha256(repr(found).encode()).hexdigest()}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_store_opens_whole_and_can_be_added_to(version, tmp_path):
    with tarfile.open(FOLDER / f"format-{version}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    store = isostore.open(tmp_path / "store")
    for name, then in json.loads((tmp_path / "expected.json").read_text()).items():
        assert content(store, name, then["columns"]) == then["content"], name
        rows(store, f"FROM {name}")  # with today's columns too
    assert store.check().stale == []

    store.ingest(simulated_run(tmp_path, "later"), study="later")
    store.summarize("north", method="median-polish")
    assert column(store, "SELECT DISTINCT study FROM runs ORDER BY 1")[0] == "later"
    store.check()


def write_inputs(folder):
    """Files for every table, by study, with the study's label."""
    rng = np.random.default_rng(1)
    ions = random_ions(rng, 3, 2, duration_s=80)
    instrument = Instrument(duration_s=80, cycle_s=3, background_peaks=1)
    for study in ("north", "south"):
        design = ["run,channel,sample,condition"]
        for run in ("r1", "r2"):
            heavy = [ion.heavy() for ion in in_sample(ions, {"SIM001": 1}, rng)]
            mixed = in_run(in_sample(ions, {}, rng) + heavy, rng, drift_s=1, identified=1)
            write_run(folder / study, run, acquire(mixed, instrument, rng))
            design += [f"{run},light,{run}_a,a", f"{run},heavy,{run}_b,b"]
        table(folder / study / "design.csv", *design)
        table(folder / study / "db.fasta", ">SIM001 simulated", ions[0].peptidoform)
    for study in ("tags", "table"):
        (folder / study).mkdir()
    header = "run,peptide,protein,114,115,116,117"
    table(folder / "tags" / "r.csv", header, "p,PEPTIDEK,SIM001,1,2,3,4", "p,SAMPLER,SIM001,2,4,,8")
    table(folder / "table" / "q.csv", "protein,peptide,sample,intensity", "SIM001,SAMPLER,x,5")
    table(folder / "table" / "t.csv", "peptide,precursor_mz,product_mz", "SAMPLER,402.2,514.3")
    return {"north": "silac2", "south": "silac2", "tags": "itraq4", "table": "none"}


def write_archive(folder):
    store = isostore.open(folder / "store")
    for study, label in write_inputs(folder).items():
        store.ingest(folder / study, study=study, label=label)
    store.quantify()
    store.deisotope("north")
    store.summarize("north", method="mean")  # which the next line sends to `history`
    store.summarize()
    store.compare()
    store.meta()
    tables = [d for d in definitions().values() if d.kind == "tables"]
    names = [d.name for d in tables] + [f"history.{d.name}" for d in tables if d.is_result]
    columns = {name: store.sql(f"FROM {name}").columns for name in names}
    expected = {n: {"columns": c, "content": content(store, n, c)} for n, c in columns.items()}
    (folder / "expected.json").write_text(json.dumps(expected))
    shutil.rmtree(store.path / "cache")
    with tarfile.open(FOLDER / f"format-{FORMAT_VERSION}.tar.xz", "x:xz") as archive:
        for name in ("expected.json", "store/manifest.json", "store/data"):
            archive.add(folder / name, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_archive(Path(scratch))
