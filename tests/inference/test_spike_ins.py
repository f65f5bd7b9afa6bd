"""The default methods on public data with known changes."""

import pytest

from tests.inference.helpers import assert_uniform
from tests.support.spike_ins import count_calls, null_calls, permuted_p_values, summarized


@pytest.fixture(scope="module")
def cptac6(data, tmp_path_factory):
    return summarized(tmp_path_factory.mktemp("cptac6"), data / "cptac6")


def test_ionstar(data, tmp_path):
    store = summarized(tmp_path, data / "ionstar")
    store.compare()
    true, false = count_calls(store, data / "ionstar")
    assert true >= 4700
    assert false <= 0.05 * (true + false)
    assert store.sql("FROM sample_quality WHERE flag IS NOT NULL").fetchall() == []
    assert sum(null_calls(store)) <= 20


def test_cptac6_with_labs_as_batches(data, cptac6):
    cptac6.compare()
    true, false = count_calls(cptac6, data / "cptac6")
    assert true >= 90
    assert false <= 0.07 * (true + false)


def test_cptac6_as_three_studies(data, tmp_path):
    store = summarized(tmp_path, data / "cptac6", "design_three_studies.csv")
    store.compare()
    store.meta()
    true, false = count_calls(store, data / "cptac6", "meta_effects")
    assert true >= 68
    assert false <= 0.1 * (true + false)


def test_labels_permuted_within_labs_give_uniform_p_values(cptac6):
    assert_uniform(permuted_p_values(cptac6, "moderated", 15))
