"""The models against lmerTest and limma (fixtures/make.R), and against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from isostore.stats.inference.linear_model import Model
from isostore.stats.inference.mixed import fit_mixed
from isostore.stats.inference.moderated import fit_moderated
from isostore.stats.inference.significance import p_value
from isostore.stats.moderation import squeeze
from tests.inference.helpers import SECOND_VS_FIRST, fixture, model_of, model_of_matrix


@pytest.mark.parametrize("design", ["plain", "batches", "paired", "technical"])
def test_mixed_model_equals_lmertest(design):
    ions, expected = (
        table[table["design"] == design] for table in (fixture("ions"), fixture("lmertest"))
    )
    random = ["ion", "sample"] + ["subject"] * (design in ("paired", "technical"))
    model = model_of(ions, ["batch"], random)
    effects = fit_mixed(model, np.pad(SECOND_VS_FIRST, [(0, 0), (0, model.n_conditions - 2)]))
    assert_allclose(effects.log2fc[:, 0], expected["log2fc"], atol=1e-5)
    assert_allclose(effects.se[:, 0], expected["se"], rtol=1e-4)
    assert_allclose(effects.df[:, 0], expected["df"], rtol=1e-3)


@pytest.mark.parametrize("prior", ["flat", "trend"])
def test_moderated_model_equals_limma(prior):
    expected = fixture("limma")
    covariate = expected["covariate"] if prior == "trend" else None
    effects = fit_moderated(model_of(fixture("proteins"), ["batch"]), SECOND_VS_FIRST, covariate)
    log2fc, se, df = (values[:, 0] for values in effects)
    assert_allclose(log2fc, expected["log2fc"], atol=1e-7)
    assert_allclose(log2fc / se, expected[f"{prior}_t"], rtol=1e-6)
    assert_allclose(df, expected[f"{prior}_df"], rtol=1e-6)
    if prior == "flat":
        assert_allclose(p_value(log2fc / se, df), expected["flat_p"], rtol=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_sparse_equations_equal_dense_least_squares(seed):
    rng = np.random.default_rng(seed)
    levels = rng.integers(0, [3, 1, 4, 25, 6, 12], (60, 6))
    values, weights, ratios = rng.normal(20, 1, 60), rng.uniform(0.2, 3, 60), rng.uniform(0, 4, 3)
    loadings, contrast = np.ones((60, 6)), np.array([0.5, -1, 0.5, 2, 0, 0, 0])
    loadings[:, [1, 5]] = rng.normal(size=(60, 2))
    model = Model(np.array([0, 60]), values, weights, levels, 3, 3, 1, loadings)
    fit = model.fit(ratios[None], contrast[None, :4])

    same = (levels[:, None] == levels) * loadings[:, None] * loadings
    inverse = np.linalg.inv(np.diag(1 / weights) + same[..., 3:] @ ratios)
    x = np.hstack([np.eye(3)[levels[:, 0]], loadings[:, 1:2], np.eye(4)[levels[:, 2], 1:]])
    covariance = np.linalg.inv(x.T @ inverse @ x)
    effects = covariance @ x.T @ inverse @ values
    left, projection = values - x @ effects, inverse - inverse @ x @ covariance @ x.T @ inverse
    assert_allclose(fit.estimate.item(), contrast @ effects)
    assert_allclose(fit.unscaled_variance.item(), contrast @ covariance @ contrast)
    assert_allclose(fit.rss.item(), left @ inverse @ left)
    assert_allclose(model.rows(ratios).residual, inverse @ left / weights, atol=1e-9)
    assert_allclose(model.rows(ratios).df, np.diag(projection) / weights, atol=1e-9)
    assert fit.df.item() == 53


def test_a_contrast_across_blocks_that_share_no_condition_is_not_estimated():
    values = np.array([[1.0, 1.2, 2.0, 2.2, 5.0, 5.2]])
    model = model_of_matrix(values, [0, 0, 1, 1, 2, 2], blocks=[[0, 0, 0, 0, 1, 1]])
    effects = fit_moderated(model, np.array([[-1, 1, 0], [-1, 0, 1]]))
    assert_allclose(effects.log2fc, [[1.0, np.nan]])
    assert_allclose(effects.se, [[0.02**0.5, np.nan]])


@pytest.mark.parametrize("subject_sd", [0.0, 1.0])
def test_technical_replicates_give_the_test_of_their_means(subject_sd):
    rng = np.random.default_rng(0)
    subject = np.repeat(range(6), 3)
    values = rng.normal(0, subject_sd, (80, 6))[:, subject] + rng.normal(0, 0.3, (80, 18))
    values *= rng.lognormal(0, 0.4, (80, 1))
    nested = model_of_matrix(values, subject // 3, random=[subject])
    means = model_of_matrix(values.reshape(80, 6, 3).mean(axis=2), np.arange(6) // 3)
    assert_allclose(*(fit_moderated(m, SECOND_VS_FIRST) for m in (nested, means)), rtol=1e-3)


@pytest.mark.parametrize("subject_sd", [0.0, 1.0])
def test_complete_pairs_give_the_paired_test(subject_sd):
    rng = np.random.default_rng(0)
    subject, condition = np.divmod(range(8), 2)
    values = rng.normal(0, subject_sd, (80, 4))[:, subject] + rng.normal(0, 0.3, (80, 8))
    values *= rng.lognormal(0, 0.4, (80, 1))
    differences = values[:, 1::2] - values[:, ::2]
    expected = squeeze(differences.var(axis=1, ddof=1) / 4, np.full(80, 3.0))
    effects = fit_moderated(model_of_matrix(values, condition, random=[subject]), SECOND_VS_FIRST)
    assert_allclose(effects.log2fc[:, 0], differences.mean(axis=1))
    assert_allclose(effects.se[:, 0] ** 2, expected.variance, rtol=1e-4)
    assert_allclose(effects.df[:, 0], expected.df, rtol=1e-4)
