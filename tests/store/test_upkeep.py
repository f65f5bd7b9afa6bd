"""check, remove and vacuum."""

import os
import shutil
import unicodedata
from pathlib import Path

import pytest

import isostore
from isostore.errors import OptionError, StoreError
from isostore.pipeline.work import working
from isostore.pipeline.workers import WorkerOptions
from tests.store.helpers import column, quantities, rows

PEAKS = "SELECT count(*), sum(mz ORDER BY mz) FROM peaks"


def a_file_of(store, table):
    return min((store.path / "data" / table).rglob("*.parquet"))


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("table", ["spectra", "psms", "runs"])
@pytest.mark.parametrize(
    ("damage", "found"), [(flip_a_bit, "hash differs"), (lambda path: path.unlink(), "missing")]
)
def test_damage_is_found_and_can_be_mended(store, inputs, table, damage, found):
    store.ingest(inputs["a"])
    expected = [rows(store, query) for query in (PEAKS, "FROM psms", "FROM runs")]
    path = a_file_of(store, table)
    damage(path)
    with pytest.raises(StoreError, match=f"{path.name}.*{found}"):
        store.check()
    store.check(repair=True)
    store.ingest(inputs["a"])
    store.check()
    assert [rows(store, query) for query in (PEAKS, "FROM psms", "FROM runs")] == expected


def test_a_query_on_a_missing_file_points_to_check(store, inputs):
    store.ingest(inputs["a"])
    a_file_of(store, "psms").unlink()
    with pytest.raises(StoreError, match="isostore check"):
        rows(store.path, "FROM psms")


def test_a_broken_link_is_found(store, inputs):
    store.ingest(inputs["a"])
    with working(store.path, WorkerOptions()) as work, work.session() as db:
        [old] = work.writer.manifest.current("psms")
        astray = db.sql("SELECT * REPLACE (spectrum_index + 1000 AS spectrum_index) FROM psms")
        new = work.writer.write("psms", astray, "default", analysis_id=old.analysis_id)
        work.writer.manifest = work.writer.manifest.with_files([new], [old])
    with pytest.raises(StoreError, match=r"psms .* lost their spectrum"):
        store.check()


def test_check_lists_stale_results_and_rebuilds_the_catalog(store, tmp_path):
    store.ingest(quantities(tmp_path / "1.csv", "x"))
    store.summarize()
    store.ingest(quantities(tmp_path / "2.csv", "y"))
    (store.path / "catalog.duckdb").write_text("ruined")
    assert store.check().stale == [("default", "summarize")]
    assert b"DUCK" in (store.path / "catalog.duckdb").read_bytes()[:16]


def test_vacuum_spares_a_recent_readers_files(store, inputs):
    store.ingest(inputs["a"], study="kept")
    store.ingest(inputs["b"], study="gone")
    reader, everything = isostore.open(store.path), rows(store, PEAKS)
    store.remove("gone")
    assert column(store, "SELECT study FROM runs UNION SELECT study FROM analyses") == ["kept"]
    assert store.vacuum() == 0
    assert rows(reader, PEAKS) == everything

    assert store.vacuum(keep_hours=0) > 0
    assert list(store.path.rglob("*gone*")) == []
    store.check()


def test_vacuum_removes_what_a_crash_left_and_on_request_history(store, tmp_path):
    store.ingest(quantities(tmp_path / "q.csv", "x", "y"))
    store.summarize(method="mean")
    store.summarize(method="maxlfq")
    (store.path / "data" / "orphan.parquet").write_bytes(b"12345")
    assert store.vacuum() == 5
    assert column(store, "SELECT count(*) FROM history.protein_quantities") == [4]
    store.vacuum(drop_history=True)
    assert column(store, "SELECT count(*) FROM history.protein_quantities") == [2]


@pytest.mark.parametrize(
    ("first", "second"), [("liver", "Liver"), ("r\u00e9in", "re\u0301in")], ids=["case", "accent"]
)
@pytest.mark.parametrize("is_removed", [True, False])
def test_vacuum_keeps_files_under_another_spelling(store, inputs, first, second, is_removed):
    """Links stand in for a disk on which both spellings name one folder."""
    store.ingest(inputs["a"], study=first)
    for folder in list(store.path.glob(f"data/*/study={first}")):
        folder.with_name(f"study={second}").symlink_to(folder.name)
    if is_removed:
        store.remove(first)
    store.ingest(inputs["b"], study=second)
    store.vacuum(keep_hours=0)
    expected = {(second, "b")} if is_removed else {(first, "a"), (second, "b")}
    for name in ("spectra", "psms"):
        assert set(rows(store, f"SELECT study, run FROM {name}")) == expected
    assert store.check().n_files == len(list(store.path.glob("data/*/study=" + first + "/**/*.*")))


def test_vacuum_keeps_what_links_lead_to(store, inputs):
    store.ingest(inputs["a"])
    (store.path / "cache" / "entry").mkdir(parents=True)
    for table, place in [("psms", "data/moved"), ("runs", "cache/entry/moved")]:
        listed, hop = a_file_of(store, table), store.path / "data" / f"to-{table}"
        hop.symlink_to(listed.rename(store.path / place))
        listed.symlink_to(hop)
    assert store.vacuum(keep_hours=0) == 0
    store.check()


def test_vacuum_keeps_files_whose_folder_a_copy_has_respelled(store, inputs):
    store.ingest(inputs["a"][0], study="r\u00e9in")
    folder = store.path / "data" / "spectra" / "study=r\u00e9in"
    respelled = folder.rename(folder.with_name(unicodedata.normalize("NFD", folder.name)))
    store.vacuum(keep_hours=0)
    respelled.rename(folder)
    store.check()


def test_vacuum_removes_a_spare_hard_link_and_counts_no_space_for_it(store, inputs):
    store.ingest(inputs["a"][0])
    spare = store.path / "cache" / "entry" / "spectra1.parquet"
    spare.parent.mkdir(parents=True)
    os.link(a_file_of(store, "spectra"), spare)
    assert store.vacuum(keep_hours=0) == 0
    assert not spare.parent.exists()
    store.check()


def test_names_that_a_disk_confuses_get_folders_of_their_own(store, inputs, tmp_path, monkeypatch):
    store.ingest(inputs["a"][0], study="\u00e9t\u00e9")
    exists = Path.exists
    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", lambda p: exists(Path(str(p).replace("\u00c9", "\u00e9"))))
        store.ingest(inputs["b"][0], study="\u00c9t\u00e9")
    assert len({path.name.lower() for path in store.path.glob("data/spectra/*")}) == 2
    copy = shutil.copytree(store.path, tmp_path / "copy")
    assert rows(copy, "SELECT DISTINCT run FROM spectra WHERE study = '\u00c9t\u00e9'") == [("b",)]


def test_a_run_can_be_removed(store, inputs, tmp_path):
    store.ingest(inputs["a"], inputs["b"], quantities(tmp_path / "q.csv", "x", "y"))
    store.remove("default", run=["b", "x"])
    assert column(store, "SELECT run FROM samples") == ["a", "y"]
    assert column(store, "SELECT DISTINCT run FROM psms UNION SELECT run FROM spectra") == ["a"]
    assert column(store, "SELECT DISTINCT run FROM quantities") == ["y"]
    with pytest.raises(OptionError, match="no run 'b'"):
        store.remove("default", run="b")
    with pytest.raises(OptionError, match="no study 'liver'"):
        store.remove("liver")


def test_a_commit_waits_for_a_reader_that_blocks_the_rename(store, tmp_path, monkeypatch):
    store.ingest(quantities(tmp_path / "q.csv", "x"))
    refusals, replace = [PermissionError(13, "in use")] * 2, Path.replace

    def as_on_windows(draft, path):
        if path.name == "manifest.json" and refusals:
            raise refusals.pop()
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    store.remove("default")
    assert (refusals, rows(store.path, "FROM runs")) == ([], [])
