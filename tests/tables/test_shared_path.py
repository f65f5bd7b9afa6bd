"""However a table was saved, it gives the same rows, or an error that names the place."""

import codecs
import gzip
import io
import random

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from isostore import database
from isostore.errors import InputError, OptionError
from isostore.readers import all_readers
from isostore.readers.source import Source
from isostore.readers.tables import long, table
from isostore.readers.tables.grids import DELIMITERS, small_table
from tests.tables.helpers import columns

ROWS = [
    ["protein", "peptide", "sample", "intensity"],
    ["P1", "PEPTIDEK", "Zoë 1", 1234.5],
    ["P1;P2", "ELVISK", "Zoë 1", 0.25],
    ["P1", "PEPTIDEK", "NA", 1000000],
]
EXPECTED = [tuple(row) for row in ROWS[1:]]
HEAD = "protein,peptide,sample,intensity\n"
CLEAN = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
GERMAN = (
    'protein;peptide;sample;intensity\r\nP1;PEPTIDEK;Zoë 1;1.234,5\r\n"P1;P2";ELVISK;Zoë 1;0,25\r\n'
    "P1;PEPTIDEK;NA;1,00E+06\r\n"
)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def parquet():
    pq.write_table(pa.table(list(zip(*ROWS[1:], strict=True)), ROWS[0]), file := io.BytesIO())
    return file.getvalue()


def with_intensities(*cells, delimiter=","):
    rows = "".join(f'P1,PEPTIDEK,s{n},"{cell}"\n' for n, cell in enumerate(cells))
    return HEAD.replace(",", delimiter) + "".join(
        row.replace(",", delimiter, 3) for row in rows.splitlines(keepends=True)
    )


SAVED = {
    "clean": CLEAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Latin-1": CLEAN.encode("latin-1"),
    "decomposed accents": CLEAN.replace("ë", "e\u0308").replace(" 1", "\xa01"),
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons and decimal commas": GERMAN,
    "sep line": "sep=;\r\n" + GERMAN,
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("1000000", '"1,000,000"'),
    "title rows": '"Results, final",,,\n,,,\n# Exported today\n' + CLEAN,
    "empty rows": CLEAN.replace("\nP1;", "\n\n,,,\n  \nP1;") + ",,,\n\n",
    "header case": CLEAN.replace(HEAD, "Protein , PEPTIDE,Sample,Intensity\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "spaces and spare cells": CLEAN.replace(",", " , ").replace("5\n", "5,,\n"),
    "a note of two lines": CLEAN.replace("\n", ',"a,\nb"\n').replace('"a,\nb"', "note", 1),
    "xlsx": workbook(Notes=[["Read me"]], Data=[["Title"], [], *[[None, *row] for row in ROWS]]),
    "Parquet": parquet(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_table_gives_the_same_rows_however_it_was_saved(files, how):
    table = files.read(SAVED[how])["quantities"]
    assert columns(table, "protein", "peptidoform", "run", "intensity") == EXPECTED


def test_a_path_is_not_a_pattern(files):
    files.write(HEAD + "P9,WRONGK,x,1\n", "it's 1.csv")
    assert len(files.read(CLEAN, "it's [1].csv")["quantities"]) == 3


def test_missing_quantities_are_null(files):
    missing = ["0", "", "NA", "#N/A", "NaN", "n/a", "null", "-", "0.0", "-5"]
    table = files.read(with_intensities(*missing, "7"))["quantities"]
    assert columns(table, "intensity") == [None] * len(missing) + [7]
    assert "1 negative" in files.said


def test_logarithms_are_noticed(files):
    files.read(with_intensities(*(20 + n / 10 for n in range(100))))
    assert "as logarithms would" in files.said


@pytest.mark.parametrize(
    ("cells", "delimiter", "options", "expected"),
    [
        (["1.234", "12"], ",", {}, [1.234, 12]),
        (["1,234", "12"], ";", {}, [1.234, 12]),
        (["1,234", "0,5"], "\t", {}, [1.234, 0.5]),
        (["1,234", "0.5"], ",", {}, [1234, 0.5]),
        (["1.234", "1\u202f000,5"], ";", {}, [1234, 1000.5]),
        (["1.234", "12"], ";", {"decimal": ","}, [1234, 12]),
        (["1,234", "12"], ",", {"decimal": "."}, [1234, 12]),
    ],
)
def test_one_decimal_mark_holds_for_the_table(files, cells, delimiter, options, expected):
    table = files.read(with_intensities(*cells, delimiter=delimiter), **options)["quantities"]
    assert columns(table, "intensity") == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (with_intensities("12", "1,234"), ["line 3", "'1,234'", "--decimal"]),
        (with_intensities("1.234", "12", delimiter=";"), ["line 2", "'1.234'", "--decimal"]),
        (with_intensities("1.5", "2,5"), ["line 2", "'1.5'", "line 3", "'2,5'"]),
        (with_intensities("1", "inf"), ["line 3", "'inf'", "'intensity'"]),
        (HEAD + "\n,,,\nP1,AK,a,1\n\nP1,AK,b,#DIV/0!\n", ["line 6", "'#DIV/0!'"]),
        (HEAD + "P1,AK,a,1\nP1,AK,,2\n", ["line 3", "no 'sample'"]),
        (HEAD + "P1,AK,a,1,5\nP1,AK,b,2\n", ["line 2", "5 cells", "decimal comma"]),
        (HEAD + "P1,AK,a\nP1,AK,b,2\n", ["line 2", "3 cells"]),
        (HEAD.replace("\n", ",x\n") + "P1,AK,a,1,x\nP1,AK,b,2", ["line 3", "cut short"]),
        (HEAD + 'P1,AK,a,1\nP1,AK,b,"2', ["line 3", "quote"]),
        (HEAD + 'P1,AK,"a,1\nP1,AK,b,2\nP1,AK,c,3\n', ["line 2", "quote"]),
        (HEAD + "P1,AK,a,1\nTotal,,,1\n", ["line 3", "totals"]),
        (HEAD, ["no rows"]),
        ("protein,peptide,sample,intensity,Sample\nP1,AK,a,1,b\n", ["columns 3", "5 ('Sample')"]),
        ("protein,peptide,sample,intensity,charge\nP1,AK,a,1,2.5\n", ["line 2", "not a charge"]),
        ("protein,peptide,sample,abundance\nP1,AK,a,1\n", ["long quantity", "`intensity`"]),
        ((HEAD + "P1,AK,Проба,1\n").encode("cp1251"), ["line 2", "--encoding"]),
        (CLEAN.encode("utf-16")[:-1], ["cut short"]),
        (gzip.compress(CLEAN.encode())[:-9], ["cut short"]),
        (workbook(Data=ROWS)[:-100], ["cut short"]),
        (parquet()[:-100], ["cut short"]),
        (workbook(A=ROWS, B=ROWS), ["sheets 'A' and 'B'"]),
        (workbook(Data=[*ROWS, ["P1", "AK", "a", "high"]]), ["row 5 of sheet 'Data'", "'high'"]),
    ],
    ids=lambda value: "" if isinstance(value, str | bytes) else " ".join(value),
)
def test_a_fault_is_refused_with_its_place_and_cause(files, content, words):
    problem = files.refusal(content)
    assert all(word in problem for word in words), problem


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("peptide,proteins,filename,charge,expmass,calcmass,hyperscore", ["Sage", "`scannr`"]),
        ("PSMId,score,peptide,proteinIds", ["Percolator", "q-value`"]),
        ("prot_acc,pep_query,pep_rank,pep_exp_mz,pep_score", ["Mascot", "`pep_seq`"]),
    ],
)
def test_an_engines_table_is_told_which_column_it_lacks(files, header, words):
    problem = files.refusal(f"{header}\n{'x,' * header.count(',')}x\n")
    assert all(word in problem for word in ["lacks", *words]), problem


def test_an_unknown_file_is_told_the_formats_without_the_manual(files):
    problem = files.refusal("Dear reader\n")
    assert "docs" not in problem
    assert all(reader.format in problem for reader in all_readers())


def test_many_cores_do_not_share_out_the_memory_until_none_has_enough(files, monkeypatch):
    connect = database.duckdb.connect
    monkeypatch.setattr(database, "cores", lambda: 96)
    monkeypatch.setattr(  # DuckDB's default is a thread for each core
        database.duckdb,
        "connect",
        lambda *path, config: connect(*path, config={"threads": 96} | config),
    )
    source = Source(files.write(CLEAN))
    with table.open_table(source, long.LAYOUT.header(source), long.COLUMNS) as opened:
        threads = opened.value("SELECT current_setting('threads')")
    assert 1 < threads <= table.MEMORY_LIMIT_MB / 125  # what DuckDB needs for each


def test_a_guessed_encoding_is_told_and_can_be_overruled(files):
    files.read(CLEAN.encode("latin-1"))
    assert "line 2 has 'Zoë 1'" in files.said
    table = files.read((HEAD + "P1,AK,Проба,1\n").encode("cp1251"), encoding="cp1251")
    assert columns(table["quantities"], "run") == ["Проба"]
    with pytest.raises(OptionError, match="--encoding"):
        files.read(CLEAN, encoding="klingon")


def test_a_table_cut_anywhere_is_refused_or_flagged_or_has_only_whole_rows(files):
    content = CLEAN.encode()
    for size in random.Random(1).sample(range(1, len(content)), 20):
        try:
            table = files.read(content[:size])["quantities"]
        except InputError:
            continue
        rows = columns(table, "protein", "peptidoform", "run", "intensity")
        assert rows == EXPECTED[: len(rows)] or "cut short" in files.said


@pytest.mark.parametrize(
    "content",
    [
        "# lot 7\ntag/-1/+1\n126/0/8.6\n127/0.5/7\n",
        "\ntag;-1;+1\n126;0;8,6\n127;0,5;7\n".encode("utf-16"),
        workbook(Lot=[[], [None, "tag", -1, "+1"], [None, 126, 0, 8.6], [None, 127, 0.5, 7]]),
    ],
    ids=["slashes", "semicolons", "xlsx"],
)
def test_a_small_table_comes_as_cells(files, content):
    assert small_table(Source(files.write(content)), (*DELIMITERS, "/")) == [
        (2, ["tag", "-1", "+1"]),
        (3, ["126", "0", "8.6"]),
        (4, ["127", "0.5", "7"]),
    ]
