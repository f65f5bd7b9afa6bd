"""The default methods on public data with known changes."""

import numpy as np
import pytest

from benchmarks.spike_ins import count_calls, summarized
from isostore.stats.inference.linear_model import Model
from isostore.stats.inference.moderated import fit_moderated
from isostore.stats.inference.precision import weigh
from isostore.stats.inference.significance import p_value
from tests.inference.helpers import SECOND_VS_FIRST, assert_uniform, offsets_of


@pytest.fixture(scope="module")
def cptac6(data, tmp_path_factory):
    return summarized(tmp_path_factory.mktemp("cptac6"), data / "cptac6")


def test_ionstar(data, tmp_path):
    store = summarized(tmp_path, data / "ionstar")
    store.compare()
    true, false = count_calls(store, data / "ionstar")
    assert true >= 4400
    assert false <= 0.05 * (true + false)


def test_cptac6_with_labs_as_batches(data, cptac6):
    cptac6.compare()
    true, false = count_calls(cptac6, data / "cptac6")
    assert true >= 88
    assert false <= 0.1 * (true + false)


def test_cptac6_as_three_studies(data, tmp_path):
    store = summarized(tmp_path, data / "cptac6", "design_three_studies.csv")
    store.compare()
    store.meta()
    true, false = count_calls(store, data / "cptac6", "meta_effects")
    assert true >= 68
    assert false <= 0.1 * (true + false)


def test_labels_permuted_within_labs_give_uniform_p_values(cptac6):
    protein, sample, lab, values, errors = (
        cptac6.sql(
            """
        SELECT
            protein, dense_rank() OVER (ORDER BY batch, sample) - 1,
            dense_rank() OVER (ORDER BY batch) - 1, log2_abundance, log2_se ^ 2
        FROM protein_quantities JOIN samples USING (sample)
        WHERE flag IS NULL
        ORDER BY ALL
        """
        )
        .fetchnumpy()
        .values()
    )
    rng, found = np.random.default_rng(0), []
    for _ in range(20):
        condition = rng.permuted(np.tile(np.arange(9) // 3, (3, 1)), axis=1).ravel()
        levels = np.column_stack([condition[sample], lab])
        model, _ = weigh(Model(offsets_of(protein), values, np.ones(len(lab)), levels, 3), errors)
        log2fc, se, df = fit_moderated(model, SECOND_VS_FIRST, np.log(model.mean(1 / errors)))
        found.append(p_value(log2fc / se, df))
    assert_uniform(np.concatenate(found))
