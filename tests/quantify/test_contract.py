"""What `quantify` does with any quantifier, and the recipe for adding one."""

import re
import sys
from dataclasses import replace

import pytest

import isostore
from isostore.pipeline import quantifiers
from isostore.pipeline.quantifiers import imported
from isostore.pipeline.quantifiers.contract import Measurements
from tests.conftest import ROOT


def ingested(folder, *lines, **options):
    path = folder / "quantities.csv"
    path.write_text("\n".join(["sample,channel,protein,peptide,charge,intensity", *lines]))
    store = isostore.open(folder / "store")
    store.ingest(path, **options)
    return store


def quantified_by(measure, folder, monkeypatch):
    own = replace(imported.QUANTIFIERS[0], measure=measure)
    monkeypatch.setattr("isostore.pipeline.quantify.all_quantifiers", lambda: [own])
    return ingested(folder, "a,light,P,AAK,2,1", "a,heavy,P,AAK,2,1", label="silac2")


def test_ratios_and_their_flags_follow_one_rule(tmp_path, monkeypatch):
    channels = """
        SELECT 'a' AS run, *, intensity IS NULL AS is_undetected FROM (VALUES
            ('both', 'light', 2, 0.3, NULL, ['interference']),
            ('both', 'heavy', 8, 0.4, NULL, ['x']),
            ('low', 'light', 10, NULL, NULL, []), ('low', 'heavy', NULL, NULL, 1, []),
            ('high', 'light', NULL, NULL, 2, []), ('high', 'heavy', 10, NULL, NULL, []),
            ('no top', 'light', 10, NULL, NULL, []), ('no top', 'heavy', NULL, NULL, NULL, []),
            ('no bottom', 'light', NULL, NULL, NULL, []), ('no bottom', 'heavy', 9, NULL, NULL, []),
            ('alone', 'heavy', 10, NULL, NULL, [])
        ) AS t(peptidoform, channel, intensity, log2_se, upper_limit, channel_flags)"""
    store = quantified_by(
        lambda job: Measurements(job.db.sql(channels), {"a": "light"}), tmp_path, monkeypatch
    )
    rows = store.sql("SELECT peptidoform, ratio, log2_se, flag FROM ion_ratios").fetchall()
    assert {row[0]: row[1:] for row in rows} == {
        "both": (4, pytest.approx(0.5), "x,interference"),
        "low": (0.1, None, "upper_bound"),
        "high": (5, None, "lower_bound"),
        "no top": (None, None, "not_detected"),
        "no bottom": (None, None, "no_reference"),
        "alone": (None, None, "no_reference"),
    }


@pytest.mark.parametrize(
    ("measure", "cause"),
    [
        (lambda job: Measurements(job.db.sql("FROM psms")), "psms does not exist"),
        (lambda job: Measurements(job.db.sql("SELECT 1 AS height")), "no column height"),
        (lambda job: Measurements(job.db.sql("SELECT 1 AS f"), {}, {"ms1_fits": 0}), "ms1_fits"),
    ],
)
def test_a_quantifier_keeps_to_what_it_declares(tmp_path, monkeypatch, measure, cause):
    with pytest.raises(Exception, match=cause):
        quantified_by(measure, tmp_path, monkeypatch)


def test_repeated_rows_are_summed_whether_or_not_they_are_equal(tmp_path):
    values = [("AAK", 100), ("AAK", 100), ("CCK", 100), ("CCK", 101)]
    store = ingested(tmp_path, *(f"a,none,P,{peptide},2,{value}" for peptide, value in values))
    found = store.sql("SELECT sequence, intensity FROM ion_quantities").fetchall()
    assert dict(found) == {"AAK": 200, "CCK": 201}


def test_the_manuals_quantifier_works_as_one_module(tmp_path, monkeypatch):
    recipe = re.search(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S)
    (tmp_path / "spectral_counts.py").write_text(recipe[1])
    (tmp_path / "psms.csv").write_text("run,scan,peptide,charge\na,1,AAK,2\na,2,AAK,2\na,3,CCK,2\n")
    monkeypatch.setattr(quantifiers, "__path__", [*quantifiers.__path__, str(tmp_path)])
    quantifiers.all_quantifiers.cache_clear()
    try:
        store = isostore.open(tmp_path / "store")
        store.ingest(tmp_path / "psms.csv")
        store.quantify()
    finally:
        quantifiers.all_quantifiers.cache_clear()
        sys.modules.pop(f"{quantifiers.__name__}.spectral_counts", None)
    found = store.sql("SELECT sample, sequence, intensity FROM ion_quantities").fetchall()
    assert found == [("a", "AAK", 2), ("a", "CCK", 1)]
