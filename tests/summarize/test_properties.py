"""What must hold for every option, on random small studies with ragged designs."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.summarize.studies import design, simulate, summary_of

OPTIONS = list(
    product(
        ["mixed", "concordant", "dilution", "all"],
        ["weighted", "mean", "multiq", "median-polish", "maxlfq"],
    )
)


def random_study(rng):
    n = rng.integers(3, 13)
    plex = np.sort(rng.integers(0, 4, n)) * rng.integers(2)
    assays = design(
        n,
        sample=np.sort(rng.integers(0, 2 * n, n))[rng.permutation(n)],
        plex=plex,
        batch=rng.integers(0, 2, n),
        channel=np.where(plex > 0, rng.choice(["light", "heavy", "x", "y"], n), "none"),
        is_reference=(plex > 0) & (rng.random(n) < 0.2),
        is_isobaric=(plex > 0) * rng.integers(2),
        log2_amount=np.arange(n),
    )
    truth = np.arange(n) + rng.normal(size=(rng.integers(1, 6), n))
    matrix, protein = simulate(rng, truth, rng.integers(1, 6), missing=rng.uniform(0, 0.8))
    matrix[0, 0] = 20
    return matrix, protein, assays


@pytest.mark.parametrize(("select", "method"), OPTIONS)
def test_results_are_finite_and_follow_the_unit_of_intensity(select, method):
    rng = np.random.default_rng(OPTIONS.index((select, method)))
    for normalize in ["none", "mode", "gaussian", "median"] * 4:
        matrix, protein, assays = random_study(rng)
        first, scaled = (
            summary_of(m, protein, assays, select=select, method=method, normalize=normalize)
            for m in (matrix, matrix + 8)
        )
        abundances, ions = first.by_sample["log2_abundance"], first.by_ion
        assert np.isfinite(abundances).all()
        assert np.isfinite(first.by_cell["log2"]).all()
        assert_allclose(scaled.by_sample["log2_abundance"], abundances + 8, atol=0.01)
        assert ((ions["weight"] > 0) == ions["is_selected"]).all()
        assert set(protein[ions["ion"][ions["is_selected"]]]) == set(
            first.by_sample["protein_number"]
        )
