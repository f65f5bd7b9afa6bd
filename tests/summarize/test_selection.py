"""Selection against a literal reading of Higgs et al., and on planted interference."""

import numpy as np
import pytest
from numpy import nan
from scipy.stats import chi2

from isostore.errors import AnalysisError
from tests.summarize.studies import by_sample, centred, design, simulate, summary_of
from tests.support.lab_designs import Proteome, analysed, discordant_ions


def higgs(matrix, most):
    """The paper's steps, for a complete matrix."""
    kept, df = list(range(len(matrix))), matrix.shape[1] - 1
    while True:
        variances = centred(centred(matrix[kept]).T).var(axis=0, ddof=1)
        p_value = chi2.sf(df * variances.max() / (2 * np.median(variances)), df)
        if p_value >= 0.05 and len(kept) <= most:
            return kept
        kept.pop(variances.argmax())


@pytest.mark.parametrize(("ions", "most"), [(3, 20), (8, 20), (30, 20), (12, 5)])
def test_concordant_follows_the_paper(ions, most):
    rng = np.random.default_rng(ions)
    sd = rng.lognormal(-2, 0.8, (20 * ions, 1))
    matrix, protein = simulate(rng, rng.normal(size=(20, 9)), ions, sd)
    summary = summary_of(matrix, protein, select="concordant", method="mean", max_ions=most)
    for number, abundance in enumerate(by_sample(summary)):
        own = matrix[protein == number]
        kept = higgs(own, most)
        assert np.flatnonzero(summary.by_ion["is_selected"][protein == number]).tolist() == kept
        np.testing.assert_allclose(abundance, own[kept].mean(axis=0))


@pytest.mark.parametrize(("select", "method"), [("concordant", "mean"), ("mixed", "weighted")])
def test_interfering_ions_are_dropped_and_the_scatter_falls(select, method):
    rng = np.random.default_rng(3)
    matrix, protein = simulate(rng, np.zeros((100, 15)), ions=10, sd=0.1)
    is_planted = np.arange(len(matrix)) % 10 < 2
    matrix[is_planted] += np.log2(1 + rng.lognormal(0, 1, matrix[is_planted].shape))

    summary = summary_of(matrix, protein, select=select, method=method)
    is_dropped = summary.by_ion["reason"] == "discordant"
    assert is_dropped[is_planted].mean() > 0.9
    assert is_dropped[~is_planted].mean() < 0.01
    unselected = summary_of(matrix, protein, select="all", method="mean")
    assert centred(by_sample(summary)).std() < 0.4 * centred(by_sample(unselected)).std()


@pytest.mark.parametrize("select", ["concordant", "mixed"])
def test_an_ion_that_misses_a_real_change_is_dropped(select):
    truth = np.repeat([0.0, 2.0], 3)
    matrix = truth + np.array([[10], [12], [14], [16]])
    matrix[3] = 16
    summary = summary_of(
        matrix + np.random.default_rng(4).normal(0, 0.03, matrix.shape), select=select
    )
    assert summary.by_ion["reason"].tolist() == ["concordant"] * 3 + ["discordant"]
    assert summary.by_ion["weight"].sum() == pytest.approx(1)
    np.testing.assert_allclose(centred(by_sample(summary)[0]), centred(truth), atol=0.06)


@pytest.mark.parametrize("select", ["concordant", "mixed"])
def test_two_ions_cannot_outvote_each_other(select):
    summary = summary_of([[10, 10, 10, 10], [10, 13, 9, 14]], select=select)
    assert summary.by_ion["reason"].tolist() == ["untested", "untested"]


def test_an_ion_s_level_and_p_value_are_given():
    matrix = np.array([[10], [12], [14], [16]]) + np.random.default_rng(4).normal(0, 0.03, (4, 8))
    matrix[3, :4] += 1
    ions = summary_of(matrix).by_ion
    np.testing.assert_allclose(ions["log2_level"], [-2, 0, 2, 4.5], atol=0.05)
    assert (ions["discordance_p"] < 0.05).tolist() == [False, False, False, True]


@pytest.mark.parametrize("sd", [0.5, 3.0])
def test_the_variance_of_the_ions_levels_is_estimated(sd):
    rng = np.random.default_rng(6)
    matrix = rng.normal(20, sd, (2000, 1)) + rng.normal(0, 0.2, (2000, 4))
    assert summary_of(matrix, np.arange(2000) // 4).ion_sd == pytest.approx(sd, rel=0.07)


def test_selection_lowers_the_error_of_a_mean_of_discordant_ions():
    study = discordant_ions(Proteome(0, 300))
    errors = [analysed(study, "mean", select=how).log2fc - study.truth for how in ("all", "mixed")]
    every, selected = np.nanmean(np.abs(errors)[:, np.bincount(study.protein) >= 4], axis=1)
    assert selected < 0.8 * every


def test_the_limit_prefers_ions_with_evidence():
    matrix, _ = simulate(np.random.default_rng(5), np.zeros((1, 10)), ions=6)
    matrix[0, 1:] = nan
    summary = summary_of(matrix, select="concordant", max_ions=5)
    assert summary.by_ion["reason"].tolist() == ["not_among_best"] + ["concordant"] * 5


def test_dilution_keeps_the_most_linear_rising_ions():
    x = np.array([nan, 0, 1, 2, 3, 4])  # the first is a blank
    matrix = [
        [3, 10, 11, 12, 13, 14],
        [9, 10, 11.1, 12, 13, 14],
        [9, 10, 11.5, 12, 12.5, 14],
        [9, 12, 12, 12, 12, 14],
        [9, 14, 13, 12, 11, 10],
        [9, nan, nan, nan, 13, 14],
        [9, 12, 12, 12, 12, 12],
    ]
    summary = summary_of(matrix, assays=design(6, log2_amount=x), select="dilution", max_ions=2)
    assert summary.by_ion["reason"].tolist() == [
        *("linear", "linear", "not_among_best", "not_linear", "not_linear"),
        *("too_few_amounts", "not_linear"),
    ]
    expected = [np.corrcoef(x[1:], ion[1:])[0, 1] ** 2 for ion in matrix[:5]]
    np.testing.assert_allclose(summary.by_ion["r2"][:5], expected)


def test_dilution_needs_amounts():
    with pytest.raises(AnalysisError, match="`amount` column"):
        summary_of([[1, 2, 3]], select="dilution")
