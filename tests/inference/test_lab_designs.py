"""Error rates in the simulated designs of `lab_designs`, one seed of each.

One seed's share of false calls has an SD of about 2%, so the limit here is 10%.
`python -m benchmarks.lab_designs` gives the means of 20 seeds.
"""

from functools import cache

import numpy as np
import pytest

from tests.support import lab_designs as designs
from tests.support.lab_designs import DESIGNS, FIVE, Proteome, analysed

FLAGS = {
    "one noisy sample": {"s002": "outlier"},
    "one swapped pair": {"s002": "likely_swap", "s007": "likely_swap"},
    # They do lie among the other condition's samples. So many are named, but not left out.
    "an uneven batch that the design does not name": {
        f"s00{n}": "likely_swap" for n in range(4, 8)
    },
}


@cache
def results(name):
    study, comparison = DESIGNS[name](Proteome(0))
    found = analysed(study)
    return found, found if comparison is study else analysed(comparison)


@pytest.mark.parametrize("name", DESIGNS)
def test_calls_are_true_and_few_are_lost(name):
    found, comparison = results(name)
    true, false = found.calls
    assert false <= 0.1 * (true + false)
    assert true >= max(0.9 * comparison.calls[0], 85)
    assert found.flags == FLAGS.get(name, {})
    assert ("same subject is in both" in found.said) == name.startswith("subjects")


def test_a_noisy_sample_costs_little():
    assert results("one noisy sample")[0].calls[0] >= 125


def test_a_lopsided_change_does_not_move_the_other_proteins():
    found, _ = results("half the proteins rise")
    assert abs(np.nanmedian(found.log2fc[found.study.truth == 0])) < 0.03


def test_most_proteins_that_fall_below_detection_are_called():
    found, _ = results("proteins that fall below detection")
    assert found.is_on_off.sum() > 50
    assert found.is_called[found.is_on_off].mean() > 2 / 3
    assert np.isnan(found.log2fc[found.is_on_off]).all()


def test_proteins_that_a_shallow_condition_misses_are_not_called():
    study = Proteome(1, 600, changed=0).study("AAAABBBB")
    study.log2[:, 4:][study.log2[:, 4:] < 20.5] = np.nan
    found = analysed(study)
    assert found.is_on_off.sum() > 30
    assert found.is_called[found.is_on_off].sum() <= 1


def test_a_missing_gel_slice_is_no_absence():
    _, study = designs.fractions(Proteome(1, 400, changed=0), is_gel=True)
    found = analysed(
        study.take((study.design["condition"] == "A") | (study.design["fraction"] > 1))
    )
    assert "A fraction is missing" in found.said
    assert sum(found.calls) <= 1


def test_cases_in_which_only_some_proteins_vary_more_get_their_own_variance():
    p = Proteome(2, changed=0)
    p_values = analysed(designs.noisy_cases(p, share=0.25)[0]).p_value
    assert np.mean(p_values < 0.01) < 0.02


def test_technical_replicates_of_noisy_cases_keep_their_variance():
    p, subject = Proteome(3, 800, changed=0), np.arange(32) // 2
    variation = (p.biology(16) * np.repeat([1, 2], [12, 4]))[:, subject]
    p_values = analysed(p.study("A" * 24 + "B" * 8, variation, subject=subject)).p_value
    assert 0.025 < np.mean(p_values < 0.05) < 0.075


def test_ions_that_drift_between_conditions_are_no_change():
    p = Proteome(4, 800, changed=0)
    drift = np.outer(p.rng.normal(0, 0.25, len(p.protein)), [0, 0, 0, 1, 1, 1])
    p_values = analysed(p.study("AAABBB", 0.1 * p.biology(6), drift)).p_value
    assert np.mean(p_values < 0.05) < 0.08


def test_a_swap_is_named_but_kept_if_samples_are_few_or_trusted():
    study = Proteome(0, 600).study(FIVE).but(condition=list("AABAABBABB"))
    for found in (analysed(study, trust_samples=True), analysed(study.take(np.arange(10) % 5 > 0))):
        assert set(found.flags) == {"s002", "s007"}
        assert "tested as the design has them" in found.said


@pytest.mark.parametrize("batch", ["001011", "000011", "00010111", "00110111", "0001100111"])
def test_the_odd_samples_of_an_unnamed_batch_keep_their_weight(batch):
    """Without them the batch would coincide with the conditions, and most proteins be called."""
    found = analysed(designs.unnamed_batch(Proteome(1, 800), batch)[0])
    assert found.calls[1] <= 10
    assert "may divide the samples" in found.said or "may be swapped" in found.said


def test_a_failed_run_whose_changes_are_damped_is_still_an_outlier():
    p = Proteome(2, 800, changed=0.4)
    variation = p.biology(10)
    variation[:, 2] += 0.3 * p.truth + p.rng.normal(size=800)
    found = analysed(p.study(FIVE, variation))
    assert found.flags == {"s002": "outlier"}
    assert "may divide" not in found.said


def test_technical_replicates_across_plexes_keep_the_error_rate():
    p, run = Proteome(8, 600, changed=0), np.arange(28) // 7
    conditions = np.array([c for each in "AABB" for c in ("Norm", *each * 6)])
    subject = run * 4 + (np.arange(28) % 7 + 1) // 2
    variation = p.biology(16)[:, subject] * (conditions != "Norm")
    names = {"run": run, "channel": designs.TMT10[:7] * 4, "subject": subject}
    p_values = analysed(p.study(conditions, variation, p.in_runs(run), **names)).p_value
    assert np.isfinite(p_values).mean() > 0.9
    assert 0.02 < np.mean(p_values < 0.05) < 0.075


def test_loading_that_was_not_normalised_makes_no_outlier_and_no_swap():
    loading = np.array([0, 0, 0, 0, 3, 3, 3, 3, 3, 0.0])
    found = analysed(Proteome(9, 300, changed=0).study(FIVE, by_ion=loading), normalize="none")
    assert not found.flags


def test_true_pairs_draw_no_warning():
    p, subject = Proteome(5, 300), np.arange(16) // 4
    variation = p.biology(16) + p.biology(4)[:, subject]
    assert not analysed(p.study("ABCD" * 4, variation, subject=subject)).said


@pytest.mark.parametrize("conditions", ["AABB", "AAAB", "AAB", "AABBC"])
@pytest.mark.parametrize("n_proteins", [1, 5, 40, 300])
def test_tiny_studies_in_which_nothing_changes(conditions, n_proteins):
    found = analysed(Proteome(6, n_proteins, changed=0).study(conditions))
    assert np.isfinite(found.p_value).mean() > 0.5
    assert sum(found.calls) <= 1
    assert not found.flags


@pytest.mark.parametrize("method", ["moderated", "mixed", "ions"])
@pytest.mark.parametrize("test", [{"any_difference": True}, {"slope": ("age",)}])
def test_f_tests_and_slopes_are_uniform_where_nothing_changes(method, test):
    study = Proteome(7, 500, changed=0).study("AAABBBCCCDDD", age=np.arange(12) ** 2 % 11)
    p_values = analysed(study, contrast=(), method=method, **test).p_value
    assert 0.02 < np.mean(p_values < 0.05) < 0.085
    assert 0.43 < np.mean(p_values < 0.5) < 0.57
