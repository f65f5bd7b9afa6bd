"""A study in many small parts, on any workers, gives what it gives as a whole."""

import json
import re
import tempfile
from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from isostore import messages
from isostore.partitions import IN_MEMORY, Parts, Workspace
from isostore.partitions.sorting import Sorter, regrouped
from isostore.stats.summaries import mixed_model, two_way
from isostore.stats.summaries.normalization import _median_distance
from isostore.stats.summaries.options import SummarizeOptions
from isostore.stats.summaries.summary import summarize_columns
from isostore.udfs import summary_tables
from tests.conftest import ROOT
from tests.summarize.random_studies import random_study
from tests.summarize.studies import peptide
from tests.summarize.test_step import store_of


def outcome(study, options, space):
    with messages.holding() as said:
        summary = summarize_columns(*study, SummarizeOptions(**options), space)
    tables = vars(summary.whole) | {"by_assay": summary.by_assay}
    columns = {(table, name): rows[name] for table, rows in tables.items() for name in rows}
    return columns | {"runs": summary.run_offsets, "said": np.array(said)}, len(summary.parts)


@pytest.mark.parametrize(
    ("kind", "n_proteins", "options"),
    [
        ("label-free", 250, {}),
        ("batches", 40, {"select": "all"}),
        ("fractions", 40, {"method": "mean"}),
        ("plexes", 40, {"select": "concordant", "method": "multiq", "normalize": "gaussian"}),
        ("forms", 120, {"select": "all", "method": "mean"}),
        ("silac", 12, {"pulsed": True, "normalize": "median", "select": "all", "method": "mean"}),
        ("standard", 12, {"select": "dilution", "normalize": "P1"}),
    ],
)
def test_parts_change_nothing(tmp_path, monkeypatch, kind, n_proteins, options):
    monkeypatch.setattr(mixed_model, "MAX_TREND_CELLS", 300)
    monkeypatch.setattr("isostore.partitions.PARTS_PER_WAVE", 4)
    for module in ("matrices", "centring"):
        monkeypatch.setattr(f"isostore.stats.summaries.{module}.PARTS_PER_SLAB", 2)
    study = random_study(np.random.default_rng(n_proteins), kind, n_proteins)
    whole, one = outcome(study, options, IN_MEMORY)
    divided, many = outcome(study, options, Workspace(tmp_path, len(study[0]) // 7))
    assert one == 1 < 3 < many
    for name, expected in whole.items():
        if expected.dtype.kind == "f":
            assert_allclose(divided[name], expected, rtol=1e-8, atol=1e-9, err_msg=str(name))
        else:
            assert_array_equal(divided[name], expected, str(name))
    assert not list(tmp_path.iterdir())


@pytest.fixture
def store(tmp_path):
    cells, _ = random_study(np.random.default_rng(0), "label-free", 40)
    rows = [
        (f"{'CON__' * (protein == 3)}P{protein:02}", peptide(ion), f"s{assay}", 2**log2)
        for protein, ion, _, assay, log2, *_ in zip(*cells.to_pydict().values(), strict=True)
    ]
    return store_of(tmp_path, "protein peptide sample intensity", rows)


def test_a_cluster_writes_what_one_process_does(store, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(summary_tables, "PART_CELLS", 150)
    query = "SELECT * EXCLUDE (analysis_id) FROM ion_values"
    store.summarize(select="all", method="mean")
    local = store.sql(query).fetchall()
    monkeypatch.setattr("isostore.pipeline.steps.code_hash", lambda: "so that it is done again")
    here = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **here) as cluster:
        store.summarize(select="all", method="mean", scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 20
    assert store.sql(query).fetchall() == local


def test_stored_tables_and_live_views_do_not_depend_on_parts_or_workers(
    store, tmp_path, monkeypatch
):
    def read(*tables):
        query = "SELECT COLUMNS(lambda name: name <> 'analysis_id') FROM {}"
        return [store.sql(query.format(table)).fetchall() for table in tables]

    tables = ("ion_selection", "protein_quantities", "ion_values", "assays")
    store.summarize()
    whole = read(*tables)
    monkeypatch.setattr(summary_tables, "PART_CELLS", 100)
    monkeypatch.setattr("isostore.udfs.live_summaries.PAGE_ROWS", 16)
    monkeypatch.setattr("isostore.pipeline.steps.code_hash", lambda: "so that it is done again")
    store.summarize(jobs=2)
    divided = read(*tables)
    assert len(list(store.path.glob("data/ion_values/*/*"))) > 5
    assert not list(store.path.glob("cache/*"))
    for found, expected in zip(divided, whole, strict=True):
        assert found == [pytest.approx(row, abs=1e-9) for row in expected]

    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    assert read("live_ion_selection", "protein_summary") == divided[:2]
    assert not list(temporary.iterdir())

    # A join holds its second input in memory, so the values must always come in as the first.
    [(_, plan)] = store.sql("EXPLAIN (FORMAT JSON) FROM protein_summary").fetchall()
    [node], names = json.loads(plan), []
    while node["children"]:
        names.append(node["name"])
        node = node["children"][node["name"] == "CTE"]
    assert (names.count("HASH_JOIN"), node["name"]) == (3, "READ_PARQUET")


@pytest.mark.parametrize("macro", ["protein_summary_with", "live_ion_selection_with"])
def test_a_live_macro_takes_and_passes_on_every_option(macro):
    names = [each.name.replace("select", "selection") for each in fields(SummarizeOptions)]
    text, shared = ((ROOT / f"sql/macros/{m}.sql").read_text() for m in (macro, "_live_summary"))
    assert re.findall(r"(\w+) := NULL", text) == names
    for each in (text, shared):
        assert re.search(r"_live_summary\((.*?)\)", each, re.S)[1].replace(",", "").split() == names


def test_rows_come_back_from_disk_by_group_as_they_were(tmp_path):
    rng, size = np.random.default_rng(0), 300_000
    group = rng.choice([0, 0, 0, 2, 300], size)
    rows = {
        "long": rng.normal(size=size),
        "missing": np.full(size, np.nan),
        "first missing": np.append(np.nan, np.ones(size - 1)),
        "constant": np.full(size, 7, np.int32),
        "narrow": rng.integers(0, 257, size),
        "wide": rng.integers(0, 1 << 62, size),
        "signed": rng.integers(-3, 3, size),
    }
    sorter = Sorter(Workspace(tmp_path, 30_000))
    for piece in np.array_split(np.arange(size), 7):
        sorter.add(group[piece], {name: column[piece] for name, column in rows.items()})
    found = sorter.finish()
    assert list(found) == [0, 2, 300]
    parts = Parts.chain(Workspace(tmp_path, 1), found.values()).kept().collect()
    for number, part in zip(found, parts, strict=True):
        for name, column in rows.items():
            assert_array_equal(part[name], column[group == number], strict=True)


@pytest.mark.parametrize("n_parts", [1, 5])
def test_parts_are_regrouped_though_some_are_empty_or_hold_one_row(tmp_path, n_parts):
    rng, sizes = np.random.default_rng(0), [700, 0, 1, 300, 2][:n_parts]
    groups = [rng.choice([1, 4, 4 + size], size) for size in sizes]
    rows = [{"group": group, "number": rng.integers(1 << 20, size=len(group))} for group in groups]
    found = regrouped(Parts.of(Workspace(tmp_path, 100), zip(groups, rows, strict=True)))
    group, numbers = np.concatenate(groups), np.concatenate([each["number"] for each in rows])
    assert list(found) == sorted(set(group))
    for number, part in found.items():
        assert_array_equal(part.collect()[0]["number"], numbers[group == number], strict=True)


@pytest.mark.parametrize("centres", [[20], [20, 20, 20.001], [15, 20, 20, 20.0001, 21, 25.24]])
def test_the_trend_is_straight_between_its_centres_and_level_beyond(centres):
    rng = np.random.default_rng(0)
    variances, fitted = rng.random(len(centres)), np.append(rng.normal(20, 5, 50_000), centres)
    found = mixed_model._Trend(np.array(centres, float), variances).at(fitted)
    assert_allclose(found, np.interp(fitted, centres, variances), rtol=1e-9)


def test_linked_sets_are_those_of_a_chain_in_any_order():
    rng = np.random.default_rng(0)
    name = rng.permutation(300)
    links = rng.permutation([n for n in range(299) if n % 100 != 99])
    column = name[np.column_stack([links, links + 1]).ravel()]
    linked = two_way.Layout.of(0 * column, np.arange(len(column)) // 2, column).column_set[name]
    assert len(set(linked)) == 3
    assert_array_equal(linked, np.repeat(linked[::100], 100))


@pytest.mark.parametrize("size", [1, 2, 3, 50, 51])
def test_the_median_distance_of_sorted_values(size):
    values = np.sort(np.random.default_rng(size).lognormal(size=size).round(1))
    middle = np.median(values)
    assert _median_distance(values, middle) == np.median(np.abs(values - middle))
