"""Profiles against worked values, other programs and brute force."""

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from isostore.stats.summaries import two_way
from tests.summarize.studies import by_sample, centred, simulate, summary_of

METHODS = ["weighted", "mean", "multiq", "median-polish", "maxlfq"]


@pytest.mark.parametrize("ridge", [0, 0.5])
@pytest.mark.parametrize("seed", range(5))
def test_the_two_way_fit_equals_dense_least_squares(seed, ridge):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 9, (6, 2))
    cells = [(t, i, j) for t, (n, m) in enumerate(sizes) for i in range(n) for j in range(m)]
    table, row, column = np.array(cells)[rng.random(len(cells)) < 0.5].T.copy()
    layout = two_way.Layout.of(table, 10 * table + row, 10 * table + column)
    y, weight = rng.normal(size=len(table)), rng.uniform(0.1, 10, len(table))

    x = np.hstack([np.eye(layout.n_rows)[layout.row], np.eye(layout.n_columns)[layout.column]])
    penalty = np.diag(ridge * (np.arange(x.shape[1]) < layout.n_rows))
    effects = np.linalg.pinv(x.T * weight @ x + penalty) @ (x.T * weight) @ y
    assert_allclose(two_way.fit(layout, y, weight, ridge).residuals, y - x @ effects, atol=1e-8)


def test_mean_averages_the_log2_values_that_exist():
    summary = summary_of([[10, 11, nan], [14, 17, 15]], select="all", method="mean")
    assert_allclose(by_sample(summary), [[12, 14, 15]])
    assert by_sample(summary, "n_ions").tolist() == [[2, 2, 1]]


def test_median_polish_equals_medpolish_of_r():
    matrix = [
        [10.1, 11.3, 9.8, 12.0, 10.6],
        [14.2, nan, 13.1, 16.4, 14.9],
        [8.0, 9.5, nan, 9.9, 8.1],
        [12.2, 12.9, 12.0, nan, 15.5],
    ]
    summary = summary_of(matrix, select="all", method="median-polish")
    assert_allclose(by_sample(summary)[0], [11.146875, 12.38125, 10.88125, 13.08125, 11.74375])


@pytest.mark.parametrize(("unweighted", "ratio"), [(False, (300 * 2 + 1500 * 4) / 1800), (True, 3)])
def test_multiq_averages_linear_ratios(unweighted, ratio):
    matrix = np.log2([[100, 200], [300, 1200], [nan, 50]])
    summary = summary_of(matrix, select="all", method="multiq", unweighted=unweighted)
    assert_allclose(np.diff(by_sample(summary)), [[np.log2(ratio)]])
    assert by_sample(summary, "spread")[0, 1] == pytest.approx(np.sqrt(2))
    assert summary.by_ion["reason"].tolist() == ["all_kept", "all_kept", "not_in_reference"]


@pytest.mark.parametrize("method", ["weighted", "multiq", "median-polish", "maxlfq"])
def test_missing_values_do_not_bend_noise_free_ratios(method):
    truth = np.array([0, 1, -2, 0.5, 3])
    matrix = truth + np.array([[12], [15], [20], [21], [17]])
    matrix[[0, 1, 2], [1, 2, 4]] = nan
    assert_allclose(
        centred(by_sample(summary_of(matrix, method=method))[0]), centred(truth), atol=0.002
    )


@pytest.mark.parametrize("select", ["mixed", "concordant", "all"])
@pytest.mark.parametrize("method", METHODS)
def test_one_sample_gives_the_level_of_its_ions(select, method):
    summary = summary_of(
        [[10], [12], [14], [20]], [0, 0, 0, 1], select=select, method=method, normalize="mode"
    )
    assert_allclose(by_sample(summary), [[12], [20]], atol=1e-6)
    assert not summary.by_sample["is_adrift"].any()


@pytest.mark.parametrize("method", ["weighted", "mean", "median-polish", "maxlfq"])
def test_a_sample_that_shares_no_ion_is_flagged(method):
    summary = summary_of([[nan, 10, 11, nan], [20, nan, nan, nan]], method=method)
    assert summary.by_sample["sample"].tolist() == ["s0", "s1", "s2"]
    assert summary.by_sample["is_adrift"].tolist() == [True, False, False]
    assert_allclose(np.diff(by_sample(summary)[0, 1:]), 1, atol=1e-6)
    assert (by_sample(summary) > 9).all()


def test_weights_follow_precision_and_errors_are_honest():
    rng = np.random.default_rng(1)
    truth = rng.normal(size=(300, 12))
    matrix, protein = simulate(rng, truth, sd=0, missing=0.1)
    sd = 0.1 * 2 ** (0.5 * (21 - np.nanmean(matrix, axis=1, keepdims=True)))
    matrix += sd * rng.normal(size=matrix.shape)

    summary = summary_of(matrix, protein)
    errors = centred(by_sample(summary) - truth)
    unweighted = centred(by_sample(summary_of(matrix, protein, method="maxlfq")) - truth)
    assert np.nanstd(errors) < 0.9 * np.nanstd(unweighted)
    assert 0.8 < np.nanstd(errors / by_sample(summary, "log2_se")) < 1.25


def test_an_outlying_cell_loses_its_weight_but_its_ion_stays():
    rng = np.random.default_rng(2)
    matrix, protein = simulate(rng, np.zeros((20, 10)), ions=4, sd=0.1)
    matrix[0, 3] += 4
    summary = summary_of(matrix, protein)
    assert abs(centred(by_sample(summary)[0])[3]) < 0.15  # the mean would be 0.9 off
    assert summary.by_ion["is_selected"][0]


def test_a_value_with_a_large_stated_error_counts_little():
    matrix, protein = simulate(np.random.default_rng(3), np.zeros((50, 2)), ions=2, sd=0.02)
    errors = np.full(matrix.shape, 0.02)
    matrix[1, 1], errors[1, 1] = matrix[1, 1] + 2, 3
    assert abs(np.diff(by_sample(summary_of(matrix, protein, log2_se=errors))[0])) < 0.1
