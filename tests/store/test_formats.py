"""Every released format must open, whole.

Each archive in formats/ is a store of simulated data, as its release wrote it, beside a digest of
the rows that release showed. `python -m tests.store.test_formats` writes the archive of today's
format. Never rewrite one that has been released.
"""

import hashlib
import json
import shutil
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import isostore
from isostore import sql_text
from isostore.errors import StoreError
from isostore.simulation.files import write_run
from isostore.simulation.instrument import Instrument, acquire
from isostore.simulation.proteome import in_run, in_sample, random_ions
from isostore.store.definitions import definitions
from isostore.store.migrations import FORMAT_VERSION
from isostore.store.parquet import arrow_schema
from isostore.store.snapshot import Snapshot
from isostore.store.writer import writing
from tests.store.helpers import column, folder_state, rows, simulated_run, table

FOLDER = Path(__file__).parent / "formats"


def content(store, name, columns):
    listed = ", ".join(f'"{each}"' for each in columns)
    found = rows(store, f"SELECT {listed} FROM {name} ORDER BY ALL")
    return {"rows": len(found), "sha256": hashlib.sha256(repr(found).encode()).hexdigest()}


def unpacked(version, folder):
    with tarfile.open(FOLDER / f"format-{version}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return isostore.open(folder / "store")


def assert_rows_are_the_released_ones(store):
    for name, then in json.loads((store.path.parent / "expected.json").read_text()).items():
        assert content(store, name, then["columns"]) == then["content"], name
        rows(store, f"FROM {name}")  # with today's columns too


@contextmanager
def later_release(folder):
    """isostore with a column `added` at the front of some tables, and a new table `notes`."""
    sql = shutil.copytree(sql_text.FOLDER, folder / "sql")
    for name in ("psms", "spectra", "quantities", "protein_quantities", "runs"):
        path = sql / "tables" / f"{name}.sql"
        path.write_text(path.read_text().replace(f"{name} (\n", f"{name} (\n    added double,\n"))
    (sql / "tables" / "notes.sql").write_text("CREATE TABLE notes (study VARCHAR, note VARCHAR);")

    def forget_definitions():
        for cached in (sql_text.read_query, definitions, arrow_schema):
            cached.cache_clear()

    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("isostore.sql_text.FOLDER", sql)
            patch.setattr("isostore.store.definitions.FOLDER", sql)
            forget_definitions()
            yield
    finally:
        forget_definitions()


def test_a_store_gains_columns_and_tables(tmp_path):
    guest = unpacked(1, tmp_path / "guest")
    with later_release(tmp_path):
        store = unpacked(1, tmp_path)
        peaks = folder_state(store.path / "data" / "spectra")
        assert_rows_are_the_released_ones(store)
        assert rows(store, "FROM notes") == []
        [n_old] = column(store, "SELECT count(*) FROM quantities")

        store.ingest(simulated_run(tmp_path, "later"), study="later")
        store.summarize("north", method="median-polish")
        with writing(store.path) as writer:
            new = {"quantities": {"added": [2.5], "run": ["y"]}, "notes": {"note": ["new"]}}
            files = [writer.write(name, pa.table(new[name]), "other") for name in new]
            writer.manifest = writer.manifest.with_files(files)
        store.check()
        assert peaks.items() <= folder_state(store.path / "data" / "spectra").items()
        formats = {(f.study, f.format_version) for f in writer.manifest.current("spectra")}
        assert formats == {("north", 1), ("south", 1), ("later", 2)}

        with duckdb.connect(store.path / "catalog.duckdb", read_only=True) as catalog:
            for query, expected in {
                "SELECT count(*) - count(added), sum(added) FROM quantities": (n_old, 2.5),
                "SELECT count(DISTINCT study), max(added) FROM spectra": (3, None),
                "SELECT count(DISTINCT analysis_id), max(added) FROM history.protein_quantities "
                "WHERE study = 'north'": (3, None),
                "FROM notes": ("other", "new"),
            }.items():
                assert rows(store, query) == catalog.execute(query).fetchall() == [expected]
        with_guest = store.sql("SELECT count(*), sum(added) FROM quantities", also=guest.path)
        assert with_guest.fetchall() == [(2 * n_old + 1, 2.5)]

        # A query for one run opens no other run's files, apart from the first of each layout.
        max(store.path.glob("data/spectra/study=south/run=r2/*/*")).write_text("unreadable")
        assert column(store.path, "SELECT count(mz) FROM spectra WHERE run = 'later'")[0] > 60

    earlier_release = isostore.open(store.path)
    assert column(earlier_release, "SELECT count(*) FROM quantities") == [n_old + 1]
    with pytest.raises(StoreError, match=r"notes, .*psms\.added.*Upgrade"):
        earlier_release.remove("north")


def test_older_files_can_be_moved_and_cut_after_a_column_is_added(tmp_path):
    with later_release(tmp_path):
        store = unpacked(1, tmp_path)
        query = "SELECT count(*), max(added) FROM spectra WHERE study = $s AND run = 'r1'"
        expected = rows(store, query, s="north")
        store.remove("north", run="r2")
        store.ingest(table(tmp_path / "d.csv", "study,run,sample", "west,r1,x"), study="north")
        assert rows(store, query, s="west") == expected
        store.check()


def test_reading_leaves_a_format_1_store_as_it_is(tmp_path):
    store = unpacked(1, tmp_path)
    manifest = (store.path / "manifest.json").read_bytes()
    for path in (*store.path.rglob("*"), store.path):
        path.chmod(0o555 if path.is_dir() else 0o444)
    before = folder_state(store.path)
    assert_rows_are_the_released_ones(store)
    store.check()
    assert store.info().format_version == 1
    assert folder_state(store.path) == before

    store.path.chmod(0o755)
    store.check()
    store.vacuum()
    assert (store.path / "manifest.json").read_bytes() == manifest


def test_the_columns_assumed_for_format_1_are_those_of_its_files(tmp_path):
    snapshot = Snapshot.load(unpacked(1, tmp_path).path)
    for file in snapshot.manifest.files:
        assert file.columns.split() == pq.read_schema(snapshot.root / file.path).names


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_store_opens_whole_and_can_be_added_to(version, tmp_path):
    store = unpacked(version, tmp_path)
    assert_rows_are_the_released_ones(store)
    assert store.check().stale == []

    store.ingest(simulated_run(tmp_path, "later"), study="later")
    store.summarize("north", method="median-polish")
    assert column(store, "SELECT DISTINCT study FROM runs ORDER BY 1")[0] == "later"
    store.check()


def test_spectra_of_format_1_give_the_areas_of_the_same_files_ingested_today(tmp_path):
    old, new = unpacked(1, tmp_path), isostore.open(tmp_path / "new")
    label = write_inputs(tmp_path)["north"]
    new.ingest(tmp_path / "north", study="north", label=label)
    query = "SELECT intensity FROM ion_quantities WHERE study = 'north' ORDER BY ALL"
    for store in (old, new):
        store.quantify("north")
    assert len(column(new, query)) >= 12
    assert column(old, query) == pytest.approx(column(new, query))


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
    with tarfile.open(FOLDER / f"format-{FORMAT_VERSION}.tar.xz", "w:xz") as archive:
        for name in ("expected.json", "store/manifest.json", "store/data"):
            archive.add(folder / name, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_archive(Path(scratch))
