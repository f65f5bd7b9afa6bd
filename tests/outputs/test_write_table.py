"""`write_table`, which is behind `sql --output` and the CSV exports."""

import csv

import duckdb

from isostore.outputs.tables import as_text, write_table


def written(rows, folder):
    write_table(rows, folder / "out.csv", "csv")
    with (folder / "out.csv").open(encoding="utf-8", newline="") as file:
        return [row[0] for row in csv.reader(file)][1:]


def test_columns_and_single_cells_are_guarded_alike(tmp_path):
    formulas = ["=1+1", "+A1", "-1-1", "-", "@SUM(A1)", "\t=1", "-1e5x", "-2\n=1"]
    plain = ["-1", "+.5", "-1.5E-3", "1-1", "a=b", "A"]
    expected = [f"'{text}" for text in formulas] + plain
    rows = duckdb.connect().sql("SELECT unnest($1)", params=[formulas + plain])
    assert written(rows, tmp_path) == expected
    assert [as_text(text) for text in formulas + plain] == expected


def test_a_long_table_keeps_its_order(tmp_path):
    query = "SELECT hash(i)::VARCHAR AS a, 'x' || i AS b FROM range(150000) AS t(i) ORDER BY a"
    names = written(duckdb.connect(config={"threads": 2}).sql(query), tmp_path)
    assert names == sorted(names)
