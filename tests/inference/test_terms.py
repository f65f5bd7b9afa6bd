"""Covariates, expressions, slopes, the F-test and thresholds: against limma, and in a store."""

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import isostore
from isostore.errors import IsostoreError, OptionError
from isostore.pipeline.compare import methods
from isostore.pipeline.compare.covariates import read_covariates
from isostore.pipeline.compare.expressions import coefficients
from isostore.pipeline.compare.hypotheses import CompareOptions, contrasts_of
from isostore.pipeline.compare.measurements import Abundances, Measurements
from isostore.stats.inference.moderated import fit_moderated
from tests.inference.helpers import fixture
from tests.support.lab_designs import Proteome, compared
from tests.support.simulated_studies import ingested

INTERACTION = "both=(KO_drug - KO_ctl) - (WT_drug - WT_ctl)"
TESTS = {
    "adjusted": {"contrast": ("KO_drug_vs_WT_ctl",)},
    "interaction": {"contrast": (INTERACTION,)},
    "threshold": {"contrast": ("KO_drug_vs_WT_ctl",), "min_log2fc": 0.5},
    "age": {"slope": ("age",)},
    "dose": {"slope": ("dose",)},
    "any": {"any_difference": True},
}


@pytest.mark.parametrize("test", TESTS)
def test_at_given_weights_the_tests_equal_limma_s(test, monkeypatch):
    def at_given_weights(data, plan, *_):
        model = data.comparable.model(plan).weighted(samples["weight"][sample])
        return np.arange(40), fit_moderated(model, plan.matrix)

    monkeypatch.setitem(methods.METHODS, "moderated", at_given_weights)
    samples, expected = fixture("terms"), fixture("limma_terms")
    values = np.concatenate([samples[str(number)] for number in range(1, 41)])
    (protein, sample), ones = np.divmod(np.arange(40 * 14), 14), np.ones(40 * 14)
    data = Measurements(Abundances(protein, sample, values, ones, ones < 0, ones, ones > 0), None)
    design = {name: samples[name] for name in ("sample", "condition", "age", "sex", "dose")}
    options = CompareOptions(covariate=("age", "sex"), **TESTS[test])
    _, ((_, tests, _),) = compared(design, data, options)
    expected = expected[expected["test"] == test]
    assert_allclose(tests.log2fc[:, 0], expected["log2fc"], rtol=1e-6)
    assert_allclose(tests.p_value[:, 0], expected["p_value"], rtol=1e-6)


CONDITIONS = ["A", "B", "C", "KO-1", "KO", "24 h", "1", "2", "x (old)"]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("(B + C) / 2 - A", {"B": 0.5, "C": 0.5, "A": -1}),
        ("0.5*b+C*.5-a", {"B": 0.5, "C": 0.5, "A": -1}),
        ("-(A - B) * 2e0 + C - C", {"A": -2, "B": 2}),
        ("KO-1 - KO", {"KO-1": 1, "KO": -1}),
        ("24 h - x (old)", {"24 h": 1, "x (old)": -1}),
        ("(1 + 2)/2 - `A`", {"1": 0.5, "2": 0.5, "A": -1}),
        ("2 * 2 - 1 - A", {"2": 2, "1": -1, "A": -1}),
    ],
)
def test_expressions(expression, expected):
    assert coefficients(expression, CONDITIONS) == expected


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("B - Z", "'Z', which is not a condition. Choose from 1, 2"),
        ("B + C - A", "sum to 1"),
        ("B / A", "divides by a condition"),
        ("B * A", "multiplies"),
        ("B - A - 0.5", "adds a number"),
        ("(B - A) / 0", "divides by 0"),
        ("(B - A) * 1e999", "too large"),
        ("(B - A", "closing bracket"),
        ("B A", "needs [+], -"),
        ("B -", "at its end"),
        ("", "at its end"),
        ("A - A", "is 0"),
        ("abs(B) - A", "'abs', which is not a condition"),
        ("(" * 999, "too deeply"),
    ],
)
def test_wrong_expressions_are_refused_with_the_cause(expression, cause):
    with pytest.raises(OptionError, match=cause):
        coefficients(expression, CONDITIONS)


def test_a_condition_may_hold_an_equals_sign_and_another_study_s_contrast_is_passed_over():
    options = CompareOptions(contrast=("t=1_vs_t=0", "late=t=1 - t=0", "other=Z - t=0"))
    found = contrasts_of(options, ["t=0", "t=1"], elsewhere=["Z"])
    assert [(each.name, each.pair) for each in found] == [
        ("t=1_vs_t=0", ("t=1", "t=0")),
        ("late", ("t=1", "t=0")),
    ]


@pytest.mark.parametrize(
    ("flag", "cells", "expected"),
    [
        ("--covariate", ["1,5", "2", "unknown"], [1.5, 2, np.nan]),
        ("--covariate", ["58Y", "2Y6M", "6M"], [58, 2.5, 0.5]),
        ("--covariate", ["m", "f", "m"], [1, 0, 1]),
        ("--slope", ["0 h", "2 h", "24h"], [0, 2, 24]),
    ],
)
def test_the_values_of_a_column(flag, cells, expected):
    attributes = [(sample, "X", cell) for sample, cell in zip("abc", cells, strict=True)]
    assert_allclose(read_covariates(flag, ["x"], attributes, "abc")[0].values, expected)


def two_by_two(seed):
    """P00000 rises by 2 in KO_drug, P00001 by 0.05 a year, and P00002 by 0.5 a unit of dose."""
    p = Proteome(seed, 60, changed=0)
    p.level[p.protein < 3] = 2
    age, dose = np.array([40, 55, 62, 48] * 4) + np.arange(16), np.repeat([0, 1, 2, 3], 4)
    variation = 0.3 * p.biology(16)
    variation[:3] += [2 * (dose == 3), 0.05 * age - 3, 0.5 * dose]
    return p.study(
        np.repeat(["WT_ctl", "WT_drug", "KO_ctl", "KO_drug"], 4),
        variation,
        age=age,
        months=12 * age,
        dose=dose,
        sex=list("fm" * 8),
        site=["x"] * 16,
        genotype=np.repeat(["WT", "KO"], 8),
        bmi=["", *range(15)],
        stage=["I", *range(15)],
    )


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    store = ingested(tmp_path_factory.mktemp("terms"), *two_by_two(0).tables())
    store.summarize()
    return store


def calls(store, table="protein_effects"):
    query = f"SELECT (contrast, protein), log2fc FROM {table} WHERE q_value < 1e-3"
    return dict(store.sql(query).fetchall())


@pytest.mark.parametrize("method", ["moderated", "mixed", "ions"])
def test_every_kind_of_test_with_each_method(store, method):
    options = {"contrast": INTERACTION, "slope": ["age", "dose"], "covariate": ["Age", "sex"]}
    store.compare(method=method, any_difference=True, **options)
    found = calls(store)
    assert found.pop(("dose", "P00000"), 1) > 0
    assert found == {
        ("both", "P00000"): pytest.approx(2, abs=0.25),
        ("age", "P00001"): pytest.approx(0.05, abs=0.01),
        ("dose", "P00002"): pytest.approx(0.5, abs=0.1),
        ("any", "P00000"): None,
        ("any", "P00002"): None,
    }
    assert store.sql("SELECT count(*) FROM sample_quality WHERE weight > 0").fetchall() == [(16,)]


def test_a_column_that_goes_with_the_conditions_is_named(store, caplog):
    store.compare(contrast="KO_ctl_vs_WT_ctl")
    assert "The conditions differ in bmi, whose" in caplog.text


def test_a_threshold_keeps_only_the_large_change(store):
    store.compare(contrast="KO_drug_vs_KO_ctl", min_log2fc=1)
    assert list(calls(store)) == [("KO_drug_vs_KO_ctl", "P00000")]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"covariate": "weight"}, "not a column of the design.*Choose from age, bmi"),
        ({"covariate": "site"}, "site is constant"),
        ({"slope": "site"}, "needs numbers"),
        ({"covariate": "genotype"}, "genotype is confounded with the conditions"),
        ({"covariate": ["age", "months"]}, "months is confounded with the values of age"),
        ({"covariate": "bmi"}, "bmi has no value for s000"),
        ({"covariate": "stage"}, "'I' among numbers"),
        ({"slope": "age", "contrast": "age=KO_ctl - WT_ctl"}, "Two tests are named 'age'"),
        ({"contrast": "KO_ctl - WT_ctl"}, "a name and an expression"),
        ({"any_difference": True, "min_log2fc": 1}, "Give one of the two"),
    ],
)
def test_a_model_that_cannot_be_fitted_is_refused(store, options, cause):
    with pytest.raises(IsostoreError, match=cause):
        store.compare(**options)


def test_a_slope_needs_no_conditions_and_a_pool_needs_no_age(tmp_path, caplog):
    design, table = two_by_two(0).tables()
    unlabelled = [row | {"condition": None} for row in design]
    store = ingested(tmp_path, unlabelled, table)
    store.summarize()
    store.compare(slope="age")
    assert ("age", "P00001") in calls(store)
    design = [row | {"age": None} if row["condition"] == "WT_drug" else row for row in design]
    store = ingested(tmp_path, design, table)
    store.summarize()
    store.compare(covariate="age")
    assert "s004, s005, s006, s007 are left out, as they have no age" in caplog.text
    assert ("KO_drug_vs_KO_ctl", "P00000") in calls(store)


def test_run_pools_and_reports_expressions_and_slopes(tmp_path):
    designs, tables = [], []
    for name, seed in (("one", 1), ("two", 2)):
        study = two_by_two(seed)
        design, table = study.but(sample=np.char.add(name, study.design["sample"])).tables()
        designs, tables = designs + [row | {"study": name} for row in design], [*tables, table]
    ingested(tmp_path, designs, pa.concat_tables(tables))
    inputs, store = tmp_path / "inputs" / "default", isostore.open(tmp_path / "again")
    options = {"contrast": INTERACTION, "slope": "age", "covariate": "sex", "any_difference": True}
    page = store.run(inputs / "long.csv", design=inputs / "design.csv", **options).read_text()
    pooled = calls(store, "meta_effects")
    assert pooled["both", "P00000"] == pytest.approx(2, abs=0.25)
    assert pooled["age", "P00001"] == pytest.approx(0.05, abs=0.01)
    assert "The contrast both was KO_drug - KO_ctl - WT_drug + WT_ctl." in page
    store.meta(contrast="both")
    assert store.sql("SELECT DISTINCT contrast FROM meta_effects").fetchall() == [("both",)]
    with pytest.raises(OptionError, match="Choose from age, both"):
        store.meta(contrast="any")


def test_a_slope_needs_no_column_but_its_own(tmp_path):
    rng = np.random.default_rng(0)
    design = [{"sample": f"s{age}", "age": age} for age in range(20, 80, 10)]
    rows = [
        {"protein": f"P{p}", "peptide": f"P{p}_{ion}", "sample": row["sample"]}
        | {"intensity": 2 ** (20 + 0.05 * row["age"] * (p == 0) + rng.normal(0, 0.05))}
        for p in range(40)
        for ion in range(3)
        for row in design
    ]
    store = ingested(tmp_path, design, pa.Table.from_pylist(rows))
    store.summarize()
    store.compare(slope="age")
    assert calls(store) == {("age", "P0"): pytest.approx(0.05, abs=0.005)}
