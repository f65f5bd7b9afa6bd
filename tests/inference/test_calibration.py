"""Where nothing changes, the default methods' p-values are uniform. The data are simulated."""

import numpy as np
import pytest

from isostore.stats.inference.heterogeneity import fit_heterogeneity
from isostore.stats.inference.ion_tests import combine_ion_tests
from isostore.stats.inference.meta_analysis import Studies, pool_moderated
from isostore.stats.inference.moderated import fit_moderated
from isostore.stats.inference.significance import p_value
from tests.inference.helpers import SECOND_VS_FIRST, assert_uniform, model_of_matrix
from tests.support.simulated_studies import DESIGNS, ingested, simulate
from tests.support.spike_ins import p_values

LAYOUTS = {
    "two against two": ([0, 0, 1, 1], []),
    "pairs": ([0, 1] * 4, [np.arange(8) // 2]),
    "pairs and singles": ([0, 1] * 6, [[0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 7, 8]]),
    "uneven technical replicates": ([0] * 7 + [1] * 6, [[0, 0, 0, 0, 1, 1, 2, 3, 3, 3, 4, 4, 5]]),
    "pairs run twice": ([0, 0, 1, 1] * 4, [np.arange(16) // 4, np.arange(16) // 2]),
}


@pytest.mark.parametrize("subject_sd", [0.0, 0.5])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_moderated_model_with_missing_values(layout, subject_sd):
    condition, random = LAYOUTS[layout]
    rng, shape = np.random.default_rng(1), (4000, len(condition))
    values = rng.normal(0, 0.2, shape) * rng.lognormal(0, 0.3, (4000, 1))
    for levels in random:
        values += rng.normal(0, subject_sd, shape)[:, levels] * rng.lognormal(0, 0.5, (4000, 1))
    values[rng.random(shape) < 0.1] = np.nan
    log2fc, se, df = fit_moderated(
        model_of_matrix(values, condition, random=random), SECOND_VS_FIRST
    )
    assert_uniform(p_value(log2fc / se, df))


@pytest.mark.parametrize("sample_sd", [0.0, 0.3])
def test_correlated_ions_are_not_counted_as_replicates(sample_sd):
    rng = np.random.default_rng(2)
    proteins = np.repeat(range(2000), 6)
    values = rng.normal(0, sample_sd, (2000, 10))[proteins] + rng.normal(0, 0.2, (12000, 10))
    ions, samples = model_of_matrix(values, [0, 1] * 5), np.tile(range(10), 12000)
    log2fc, se, df = combine_ion_tests(ions, proteins, SECOND_VS_FIRST, samples, 0)
    assert_uniform(p_value(log2fc / se, df))


def test_from_ion_intensities_to_pooled_effects(tmp_path):
    names = ["uneven batches", "technical replicates", "3 plexes"]
    for seed, name in enumerate(names):
        store = ingested(tmp_path, DESIGNS[name], simulate(DESIGNS[name], 2400, seed), study=name)
    store.summarize()
    store.compare()
    store.meta()
    for name in names:
        assert_uniform(p_values(store, f"(FROM protein_effects WHERE study = '{name}')"))
    assert_uniform(p_values(store, "meta_effects"))


@pytest.mark.parametrize("taus", [(0, 0), (0, 0, 0), (0.3, 0, 0), (0.15,) * 8])
def test_pooling_learns_how_far_each_study_strays(taus):
    rng, shape = np.random.default_rng(3), (4000, len(taus))
    se = rng.lognormal(-2, 0.5, shape)
    log2fc = rng.normal(0, np.sqrt(se**2 * 20 / rng.chisquare(20, shape) + np.square(taus)))
    offsets, study = np.arange(4001) * len(taus), np.tile(range(len(taus)), 4000)
    studies = Studies(offsets, log2fc.ravel(), se.ravel() ** 2, np.full(se.size, 20.0))
    tau2, prior_df = fit_heterogeneity(studies, study)
    assert tau2 == pytest.approx(np.square(taus), abs=0.005)
    pooled = pool_moderated(studies, tau2[study], prior_df)
    assert_uniform(p_value(pooled.log2fc / pooled.se, pooled.df))
