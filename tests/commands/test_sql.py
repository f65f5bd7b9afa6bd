import csv
import io
import json
import os
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

import isostore
from isostore.commands import main
from tests.conftest import ROOT
from tests.store.helpers import folder_state, quantities

QUERY = "SELECT sample, sum(intensity) AS total FROM ion_quantities GROUP BY 1 ORDER BY 1"
ROWS = [{"sample": "=1+1", "total": 200.0}, {"sample": "b,c", "total": 400.0}]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sql")
    isostore.open(folder / "store").ingest(quantities(folder / "q.csv", "=1+1", "b,c"))
    return folder / "store"


@pytest.fixture
def sql(store, capsys, monkeypatch):
    """Run `isostore sql` in this process, and give its exit code, stdout and stderr."""

    def run(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.StringIO(stdin))
        with pytest.raises(SystemExit) as exit:
            main(["sql", str(store), *map(str, arguments)])
        return exit.value.code, *capsys.readouterr()

    return run


def parsed(text, delimiter=","):
    rows = csv.DictReader(io.StringIO(text), delimiter=delimiter)
    return [row | {"total": float(row["total"])} for row in rows]


def test_each_format_on_stdout(sql):
    assert parsed(sql(QUERY, "--format", "csv")[1]) == ROWS
    assert parsed(sql(QUERY, "--format", "tsv")[1], "\t") == ROWS
    assert json.loads(sql(QUERY, "--format", "json")[1]) == ROWS
    assert "400.0" in sql(QUERY)[1]


def test_a_piped_table_is_not_cut_short(sql):
    shown = sql("SELECT range AS n, repeat('x', 300) AS wide FROM range(500)")[1]
    assert shown.count("x" * 300) == 500


def test_json_has_no_nan_and_may_be_empty(sql):
    assert json.loads(sql("SELECT 'nan'::DOUBLE AS x", "--format", "json")[1]) == [{"x": None}]
    assert json.loads(sql("SELECT 1 WHERE false", "--format", "json")[1]) == []


def test_the_name_of_the_output_tells_its_format(sql, tmp_path):
    assert sql(QUERY, "--output", tmp_path / "it's.parquet")[:2] == (0, "")
    assert pq.read_table(tmp_path / "it's.parquet").to_pylist() == ROWS


def test_a_csv_file_keeps_formulas_as_text(sql, tmp_path):
    sql(QUERY, "--output", tmp_path / "out.csv")
    assert parsed((tmp_path / "out.csv").read_text())[0]["sample"] == "'=1+1"


def test_a_query_from_stdin_or_a_file(sql, tmp_path):
    script = f"CREATE TEMP TABLE t AS {QUERY};\n-- it's the last that counts\nFROM t;"
    (tmp_path / "q.sql").write_text(script, encoding="utf-8-sig")
    for arguments in ([], ["-"], [tmp_path / "q.sql"], ["--file", tmp_path / "q.sql"]):
        assert parsed(sql(*arguments, "--format", "csv", stdin=script)[1]) == ROWS


@pytest.mark.parametrize(
    "query", ["DESCRIBE runs", "SHOW TABLES", "SUMMARIZE runs", "PRAGMA version"]
)
def test_statements_that_describe_work_in_any_format(sql, query):
    assert json.loads(sql(query, "--format", "json")[1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["SELEC 1"], "syntax error"),
        (["FROM ion_quantity"], "ion_quantities"),
        (["SELECT nope FROM runs"], "nope"),
        (["SELECT error('late') FROM runs", "--format", "csv"], "late"),
        (["DELETE FROM runs"], "base table"),
        (["missing.sql"], "missing.sql"),
        ([""], "no query"),
        (["SELECT 1", "--format", "xml"], "--format"),
    ],
)
def test_a_wrong_query_is_a_short_error(sql, store, arguments, cause):
    before = folder_state(store)
    code, out, err = sql(*arguments)
    assert (code, out) == (1, "")
    assert cause in err
    assert len(err.splitlines()) <= 8
    assert folder_state(store) == before


def test_output_is_never_half_written_or_over_the_store(sql, store, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    assert sql("SELECT error('late') FROM runs", "--output", tmp_path / "out.csv")[0] == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
    assert "keeps its data" in sql("SELECT 1", "--output", store / "manifest.json")[2]


def test_a_missing_store_is_not_made(cli, tmp_path):
    assert "no store" in cli("sql", tmp_path / "nope", "SELECT 1", ok=False).stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_the_prompt_goes_on_after_an_error(store):
    ours, theirs = os.openpty()
    os.write(ours, b"FROM nope;\nSELECT 6 *\n 7 AS answer;\n.quit\n")
    command = [sys.executable, ROOT / "cli.py", "sql", store]
    result = subprocess.run(command, stdin=theirs, capture_output=True, text=True, timeout=120)
    os.close(ours)
    os.close(theirs)
    assert result.returncode == 0
    assert "no table nope" in result.stderr
    assert "isostore>" in result.stdout
    assert "42" in result.stdout
