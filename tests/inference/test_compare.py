"""`compare` on small studies, through the store."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from numpy.testing import assert_allclose

from isostore.errors import OptionError
from isostore.pipeline.compare.design import Design
from isostore.pipeline.compare.hypotheses import Hypothesis
from isostore.pipeline.compare.planning import Planner
from isostore.pipeline.contrasts import Contrast
from isostore.pipeline.steps import NothingToDo
from isostore.stats.summaries import results
from tests.inference.helpers import benjamini_hochberg, fixture
from tests.support.lab_designs import TMT10, Proteome, Study, label_swap
from tests.support.simulated_studies import TMT6, design_of, ingested, simulate

METHODS = ["moderated", "mixed", "ions"]


def plan_for(conditions, is_joined=False, pairs=("BA",), subject=None, **blocks):
    size = len(conditions)
    samples = {
        "sample": [f"s{number}" for number in range(size)],
        "condition": list(conditions),
        "subject": list(subject or [None] * size),
        "is_joined": [is_joined] * size,
        "n_references": [int(is_joined)] * size,
        "lacks_fraction": [False] * size,
    }
    for name, plural in (("batch", "batches"), ("plex", "plexes"), ("label", "labels")):
        samples[plural] = [[level] for level in blocks.get(name, "-" * size)]
    planner = Planner(Design.of(pa.table(samples)))
    with np.errstate(all="ignore"):
        planner.add_contrasts([Hypothesis.of(Contrast(*pair)) for pair in pairs])
    return planner.finish()


@pytest.mark.parametrize(
    ("conditions", "columns", "blocks", "random"),
    [
        ("AABB", {"subject": "1234", "batch": "1111"}, (), ()),
        ("ABAB", {"batch": "1122"}, ("batch",), ()),
        ("ABAB", {"batch": "1122", "plex": "xxyy"}, ("plex",), ()),
        ("ABAB", {"subject": "1122"}, (), ("subject",)),
        ("AAAABBBB", {"subject": "11223344"}, (), ("subject",)),
        ("AABBAABB", {"subject": "11112222"}, (), ("subject", "subject and condition")),
        ("AACCCCBB", {"batch": "11112222"}, ("batch",), ()),
        ("AAAABBBB", {"plex": "11223344", "is_joined": True}, (), ("plex",)),
        ("AAABABBB", {"plex": "11112222", "is_joined": True}, (), ("plex",)),
        ("AABBAABB", {"plex": "11112222", "is_joined": True}, ("plex",), ()),
        ("ABABBA", {"plex": "112233", "label": "LHLHLH"}, ("plex", "label"), ()),
        ("ABBA", {"plex": "1122", "label": "LHLH"}, ("plex",), ()),
        ("ABABAB", {"plex": "112233", "label": "LHLHLH"}, ("plex",), ()),
    ],
)
def test_the_model_follows_the_design(conditions, columns, blocks, random):
    (plan,) = plan_for(conditions, **columns)
    assert (plan.blocks, plan.random) == (blocks, random)


@pytest.mark.parametrize(
    ("conditions", "columns", "reason"),
    [
        ("AB", {}, "no replicates"),
        ("AAABBB", {"batch": "111222"}, "no batch holds both"),
        ("AAABBB", {"plex": "111222"}, "no reference channel"),
        ("AAABBB", {"subject": "111222"}, "samples of the same subjects"),
        ("AAABBB", {"subject": "111111"}, "samples of the same subjects"),
        ("AACC", {}, "no sample with protein abundances"),
    ],
)
def test_a_design_that_cannot_be_tested_says_why(conditions, columns, reason):
    with pytest.raises(NothingToDo, match=f"B_vs_A cannot be tested: .*{reason}"):
        plan_for(conditions, **columns)


def test_one_confounded_contrast_does_not_stop_the_others(caplog):
    (plan,) = plan_for("AABBCC", batch="111122", pairs=("BA", "CA"))
    assert plan.names == ["B_vs_A"]
    assert "C_vs_A cannot be tested: no batch holds both" in caplog.text


def test_two_joined_plexes_are_compared_with_a_warning(caplog):
    (plan,) = plan_for("AAABBB", plex="111222", is_joined=True)
    assert plan.across_plexes
    assert "only for the noise of the reference channels" in caplog.text


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Oddly named conditions, a sample without one, and P00030 missing from `it's`."""
    design = design_of("AAABBBCCC-")
    table = simulate(design, 300, n_changed=20)
    in_b = pc.is_in(table["sample"], pa.array(["s0003", "s0004", "s0005"]))
    table = table.filter(pc.invert(pc.and_(in_b, pc.equal(table["protein"], "P00030"))))
    names = {"A": "WT", "B": "it's", "C": "a_vs_b", "-": None}
    design = [row | {"condition": names[row["condition"]]} for row in design]
    store = ingested(tmp_path_factory.mktemp("compare"), design, table)
    store.summarize()
    return store


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_changes(store, method):
    store.compare(method=method)
    contrasts = store.sql("SELECT DISTINCT contrast FROM protein_effects ORDER BY 1").fetchall()
    assert contrasts == [("a_vs_b_vs_WT",), ("it's_vs_WT",), ("it's_vs_a_vs_b",)]
    found = store.sql(
        "FROM protein_effects WHERE numerator = 'it''s' AND denominator = 'WT' AND p_value >= 0 "
        "ORDER BY protein"
    ).fetchnumpy()
    is_changed = found["protein"] < "P00020"
    assert np.ma.median(found["log2fc"][is_changed]) == pytest.approx(1, abs=0.1)
    assert np.sum(found["q_value"][is_changed] < 0.05) >= 10
    assert np.mean(found["p_value"][~is_changed] < 0.05) < 0.1
    assert_allclose(found["q_value"], benjamini_hochberg(found["p_value"]))


@pytest.mark.parametrize("method", METHODS)
def test_a_protein_seen_in_one_condition_is_flagged_and_tested(store, method):
    store.compare(method=method, contrast=["WT_vs_it's", "it's_vs_WT"])
    rows = store.sql(
        "SELECT contrast, flag, log2fc, q_value < 1, least(n_numerator, n_denominator) "
        "FROM protein_effects WHERE protein = 'P00030' ORDER BY contrast"
    ).fetchall()
    assert rows == [
        ("WT_vs_it's", "only_in_numerator", None, True, 0),
        ("it's_vs_WT", "only_in_denominator", None, True, 0),
    ]


def test_a_sample_without_a_condition_is_named(store, caplog):
    store.compare()
    assert "without a condition are left out: s0009" in caplog.text


def test_an_unknown_condition_is_refused(store):
    with pytest.raises(OptionError, match="Choose from WT, a_vs_b, it's"):
        store.compare(contrast="KO_vs_WT")


def test_one_missing_standard_error_leaves_the_other_weights_alone(tmp_path, monkeypatch, caplog):
    def effects(name):
        (tmp_path / name).mkdir()
        store = ingested(tmp_path / name, design, table)
        store.summarize()
        store.compare()
        return store.sql("FROM protein_effects ORDER BY protein").fetchnumpy()

    def without_first_error(*arguments, by_sample=results.by_sample):
        columns = by_sample(*arguments)
        columns["log2_se"][0] = np.nan
        return columns

    design = design_of("AAABBB")
    table = simulate(design, 200)
    whole = effects("whole")
    assert "log2_se" not in caplog.text
    monkeypatch.setattr(results, "by_sample", without_first_error)
    gapped = effects("gapped")
    assert_allclose(gapped["log2fc"][1:], whole["log2fc"][1:], atol=1e-3)
    assert gapped["se"][0] > 0
    assert "log2_se is missing for 1 of" in caplog.text


def test_samples_with_one_replicate_name_get_a_warning(tmp_path, caplog):
    design = design_of("AAABBB", replicate="112123")
    store = ingested(tmp_path, design, simulate(design, 5))
    store.summarize()
    store.compare()
    assert "count as independent: s0000, s0001." in caplog.text


def test_a_study_with_one_condition_has_nothing_to_compare(tmp_path):
    design = design_of(["A", "A", "Norm", "Empty"])
    with pytest.raises(NothingToDo, match="only the condition A"):
        ingested(tmp_path, design, simulate(design, 5)).compare()


def test_conditions_in_different_plexes_are_compared_through_references(tmp_path):
    conditions = [name for condition in "ABAB" for name in ["Norm", *condition * 4, "Empty"]]
    design = design_of(conditions, run=[i // 6 for i in range(24)], channel=TMT6 * 4)
    store = ingested(tmp_path, design, simulate(design, 200, n_changed=20))
    store.summarize()
    store.compare()
    (contrast, flagged, log2fc), *others = store.sql(
        "SELECT contrast, bool_and(flag LIKE '%across_plexes%'), "
        "median(log2fc) FILTER (protein < 'P00020') FROM protein_effects GROUP BY ALL"
    ).fetchall()
    assert (contrast, flagged, others) == ("B_vs_A", True, [])
    assert log2fc == pytest.approx(1, abs=0.15)


def test_a_plex_of_one_condition_gets_the_error_of_its_references(tmp_path):
    """Three plexes, of which the first two link A and B. C is alone in the third."""
    conditions = [c for plex in ("AAAAAAAB", "BBBBBBBA", "C" * 8) for c in ("Norm", "Norm", *plex)]
    rng, protein = np.random.default_rng(0), np.repeat(range(40), 3)
    log2 = rng.normal(20, 1, (120, 3)).repeat(10, axis=1) + rng.normal(0, 0.05, (120, 30))
    log2[:3] += 3 * (np.array(conditions) == "C")
    design = {"sample": [f"s{n}" for n in range(30)], "condition": conditions, "channel": TMT10 * 3}
    design = {k: np.array(v) for k, v in design.items()} | {"run": np.repeat(list("xyz"), 10)}
    store = ingested(tmp_path, *Study(design, log2, protein, np.zeros(40)).tables())
    store.summarize()
    store.compare(contrast="C_vs_A")
    [(name, se)] = store.sql(
        "SELECT protein, se FROM protein_effects WHERE q_value < 0.05"
    ).fetchall()
    ion_mean = 0.05 / 3**0.5
    assert (name, se) == ("P00000", pytest.approx(ion_mean * (2 / 8 + 2 / 2) ** 0.5, rel=0.35))


def test_a_label_swap_takes_out_each_protein_s_label_bias(tmp_path):
    study, _ = label_swap(Proteome(0, 100, changed=0))
    study.log2[study.protein == 0] += 3 * (study.design["channel"] == "heavy")
    store = ingested(tmp_path, *study.tables())
    store.summarize()
    store.compare()
    [(log2fc,)] = store.sql(
        "SELECT log2fc FROM protein_effects WHERE protein = 'P00000'"
    ).fetchall()
    assert abs(log2fc) < 0.6  # it would be 2 with the bias


def test_repeats_of_a_plex_do_not_join_it_to_another(tmp_path):
    design = design_of("A" * 12 + "B" * 12, run=[i // 6 for i in range(24)], channel=TMT6 * 4)
    table = simulate(design, 20).join(pa.Table.from_pylist(design), "sample")
    table = table.drop_columns(["sample", "condition"]).rename_columns({"run": "sample"})
    for row, repeat in zip(design[:6] + design[12:18], design[6:12] + design[18:], strict=True):
        repeat["sample"] = row["sample"]
    store = ingested(tmp_path, design, table)
    store.summarize()
    with pytest.raises(NothingToDo, match="no reference channel joins"):
        store.compare()


def test_mixed_gives_lmertest_s_results_from_the_files(tmp_path):
    ions, expected = (t[t["design"] == "technical"] for t in map(fixture, ("ions", "lmertest")))
    design = design_of("A" * 6 + "B" * 6, batch="01" * 6, subject="112233445566")
    table = {
        "protein": [f"P{protein}" for protein in ions["protein"]],
        "peptide": ["A" * p + "G" * i + "K" for p, i in ions[["protein", "ion"]]],
        "sample": [design[sample - 1]["sample"] for sample in ions["sample"]],
        "intensity": 2 ** ions["value"],
    }
    store = ingested(tmp_path, design, pa.table(table))
    store.summarize(select="all", normalize="none")
    store.compare(method="mixed")
    found = store.sql("FROM protein_effects ORDER BY protein").fetchnumpy()
    assert_allclose(found["log2fc"], expected["log2fc"], atol=1e-4)
    assert_allclose(found["se"], expected["se"], rtol=1e-3)
    assert_allclose(found["df"], expected["df"], rtol=1e-2)
