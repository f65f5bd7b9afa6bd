"""From files to proteins with one command."""

import json
from pathlib import Path

import pytest

import isostore
from isostore.commands import main
from isostore.errors import OptionError, StoreError
from isostore.simulation.demo import TRUE_LOG2_CHANGES
from tests.store.helpers import column, quantities, rows, table


def test_real_runs_go_from_files_to_proteins(cli, data, tmp_path):
    files, design = (data / "bsa").glob("BSA*.gz"), data / "bsa" / "design.csv"
    result = cli("run", "s", *files, "--design", design, cwd=tmp_path)
    assert Path(result.stdout.strip()).read_text(encoding="utf-8").startswith("<!DOCTYPE html>")
    query = """
        SELECT
            (SELECT count(*) FROM spectra) AS spectra,
            (
                SELECT count(*) FROM psms AS p JOIN spectra AS s USING (run, spectrum_index)
                WHERE abs(p.precursor_mz - s.precursor_mz) < 0.001
            ) AS linked,
            (
                SELECT list(sample ORDER BY sample) FROM protein_quantities
                WHERE protein LIKE '%P02769%' AND log2_abundance IS NOT NULL
            ) AS samples
    """
    found = json.loads(cli("sql", tmp_path / "s", query, "--format", "json").stdout)
    assert found == [{"spectra": 4812, "linked": 2414, "samples": ["bsa_1", "bsa_2", "bsa_3"]}]
    assert "4,812" in cli("info", tmp_path / "s").stdout
    assert cli("check", tmp_path / "s").stdout.startswith("OK")


def test_the_demo_finds_the_simulated_changes(demo_store):
    called = dict(rows(demo_store, "SELECT protein, log2fc FROM meta_effects WHERE q_value < 0.01"))
    assert called == pytest.approx(TRUE_LOG2_CHANGES, abs=0.25)
    assert demo_store.check().stale == []


def test_the_demo_keeps_out_of_a_real_store(tmp_path):
    isostore.open(tmp_path / "store").ingest(quantities(tmp_path / "q.csv", "x"))
    with pytest.raises(StoreError, match="not the demo"):
        isostore.demo(tmp_path / "store")


def test_each_method_goes_to_its_step(tmp_path):
    store, path = isostore.open(tmp_path / "store"), quantities(tmp_path / "q.csv", "x", "y")
    with pytest.raises(OptionError, match="for one step"):
        store.run(path, method=["mean", "maxlfq"])
    assert not store.path.exists()
    store.run(path, method=["maxlfq", "mixed"], select="all")
    assert column(store, "SELECT method FROM analyses WHERE step = 'summarize'") == ["maxlfq"]


def test_bad_input_is_one_short_error(cli, tmp_path):
    result = cli("run", tmp_path / "store", tmp_path / "gone.mzML", ok=False)
    assert result.stdout == ""
    assert result.stderr == f"Error: {tmp_path}/gone.mzML: there is no such file. Check the path.\n"


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["multiq"], ["reporters", "multiq"]),
        (["quantify:multiq"], ["multiq", "weighted"]),
        (["quantify:multiq", "multiq"], ["multiq", "multiq"]),
    ],
)
def test_multiq_can_be_chosen_for_either_step(tmp_path, given, expected):
    lines = ["run,peptide,protein,114,115,116,117", "p,PEPTIDEK,P1,1,2,3,4", "p,SAMPLER,P1,2,4,6,8"]
    store = isostore.open(tmp_path / "store")
    store.run(table(tmp_path / "r.csv", *lines), label="itraq4", method=given, low_intensity=0)
    query = "SELECT method FROM analyses WHERE step IN ('quantify', 'summarize') ORDER BY step"
    assert column(store, query) == expected


def test_an_unexpected_error_makes_no_claim_about_the_store(monkeypatch, capsys):
    monkeypatch.delenv("ISOSTORE_DEBUG", raising=False)
    monkeypatch.setattr("isostore.messages.logger.handlers", [])
    monkeypatch.setattr(isostore.Store, "info", lambda self: 1 / 0)
    with pytest.raises(SystemExit, match="70"):
        main(["info", "nowhere"])
    message = capsys.readouterr().err
    assert "isostore check" in message and "lost" not in message
