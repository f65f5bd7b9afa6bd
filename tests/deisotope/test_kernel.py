"""The search for clusters, on patterns that are known exactly."""

from itertools import product

import numpy as np
import pytest

from isostore.chemistry import isotopes, proforma
from isostore.chemistry.isotope_ratios import ratio_table
from isostore.chemistry.masses import PROTON
from isostore.kernels.isotope_clusters import SPACING_DA, find_clusters

BOTH = pytest.mark.parametrize("is_refined", [True, False], ids=["refined", "rapid"])


def envelope(mass, charge, height=1e6, least=0.02):
    shares, offsets = isotopes.averagine_pattern(mass, 14)
    kept = shares > least * shares.max()
    return (mass + offsets[kept]) / charge + PROTON, height * shares[kept] / shares.max()


def search(mz, height, is_refined=True):
    order = np.argsort(mz)
    arrays = np.array(mz, float)[order], np.array(height, float)[order]
    for array in arrays:
        array.flags.writeable = False  # as the UDF passes them, so that one kernel serves both
    return find_clusters(np.array([0, len(mz)]), *arrays, 10.0, 8, is_refined)


def test_the_fitted_bounds_hold_peptides_and_the_means_follow_averagine():
    table = ratio_table()
    assert (table[..., 0] > 0).all() and (np.diff(table) > 0).all()
    for text in ("LVNELTEFAK", "KVPQVSTPTLVEVSR", "GLVLIAFSQYLQQCPFDEHVK", "YICDNQDTISSK"):
        peptide = proforma.parse(text)
        shares, _ = isotopes.pattern(peptide.composition, 5)
        ratios, bounds = shares[1:] / shares[:-1], table[round(peptide.mass / 10)]
        for quantity, values in enumerate((ratios, ratios[1:] / ratios[:-1])):
            low, _, high = bounds[: len(values), quantity].T
            assert (low < values).all() and (values < high).all()
    for mass in (800, 1790, 1800, 5000, 9000):
        shares, _ = isotopes.averagine_pattern(mass, 4)
        assert table[mass // 10, :3, 0, 1] == pytest.approx(shares[1:] / shares[:-1], rel=0.08)


def test_the_score_is_the_thesis_sum():
    (low, mean, _), (product_low, product_mean, product_high) = ratio_table()[150, 0]
    _, second_mean, second_high = ratio_table()[150, 1, 0]
    first, second = mean - 0.25 * (mean - low), second_mean + 0.1 * (second_high - second_mean)
    assert product_low < product_mean < second / first < product_high
    expected = 0.75 + 0.9 + 1 - (second / first - product_mean) / (product_high - product_mean)
    mz = (1500 + SPACING_DA * np.arange(3)) / 2 + PROTON
    found = search(mz, [1, first, first * second], is_refined=False)
    assert found.score == pytest.approx([expected])
    assert found.mass == pytest.approx([1500])
    assert found.intensity == pytest.approx([1 + first + first * second])


@BOTH
def test_a_clean_pattern_is_one_cluster(is_refined):
    for mass, charge in product((700.3, 1500.7, 2600.2, 4400.1, 7000.5), (1, 2, 3, 4, 6)):
        found = search(*envelope(mass, charge), is_refined)
        best = found.score.argmax()
        assert found.mass[best] == pytest.approx(mass, rel=3e-6)
        assert found.charge[best] == charge
        assert len(found.mass) == 1 or not is_refined


@BOTH
@pytest.mark.parametrize(("mass", "missing"), [(4400.1, 1), (7000.5, 2), (9500.0, 3)])
def test_first_peaks_may_be_missing(is_refined, mass, missing):
    mz, height = envelope(mass, 5, least=0)
    kept = (np.arange(len(mz)) >= missing) & (height > height[missing - 1])
    found = search(mz[kept], height[kept], is_refined)
    assert found.mass == pytest.approx([mass], rel=3e-6)
    assert found.missing.tolist() == [missing]


@BOTH
def test_two_clusters_that_share_a_peak_are_both_found(is_refined):
    mz, height = envelope(2400.0, 3, least=0.05)
    other_mass = (mz[1] - PROTON) * 2 - 3 * SPACING_DA
    other_mz, other_height = envelope(other_mass, 2, 2e5)
    height[1] += other_height[3]
    found = search(
        [*mz, *np.delete(other_mz, 3)], [*height, *np.delete(other_height, 3)], is_refined
    )
    assert found.charge.tolist() == [2, 3]
    assert found.mass == pytest.approx([other_mass, 2400], rel=3e-6)


# Left out: sharing the third peaks puts one cluster's first peak a step before the other's, which
# at equal strength is ambiguous.
@pytest.mark.parametrize(
    ("own", "others", "strength"),
    [case for case in product(range(3), range(3), (0.3, 1.0)) if case != (2, 2, 1.0)],
)
def test_a_shared_peak_may_be_any_of_the_first_three(own, others, strength):
    mz, height = envelope(2400.0, 3)
    other_mass = (mz[own] - PROTON) * 2 - others * SPACING_DA
    other_mz, other_height = envelope(other_mass, 2, strength * 1e6)
    gaps = np.abs(other_mz[:, None] - mz)
    shared = gaps.min(axis=1) < 0.005
    height[gaps.argmin(axis=1)[shared]] += other_height[shared]
    found = search([*mz, *other_mz[~shared]], [*height, *other_height[~shared]])
    for mass, charge in ((other_mass, 2), (2400, 3)):
        assert ((np.abs(found.mass / mass - 1) < 1e-5) & (found.charge == charge)).any()


def test_noisy_patterns_among_stray_peaks_keep_their_mass():
    random, right = np.random.default_rng(6), 0
    for _ in range(200):
        mass, charge = random.uniform(700, 4500), random.integers(2, 5)
        mz, height = envelope(mass, charge, least=0.05)
        mz, height = random.normal(mz, 2e-6 * mz), height * random.lognormal(0, 0.1, len(mz))
        stray = random.uniform(mz[0] - 5, mz[-1] + 5, 10)
        found = search([*mz, *stray], [*height, *random.uniform(3e4, 8e4, 10)])
        right += ((found.charge == charge) & (np.abs(found.mass / mass - 1) < 1e-5)).any()
    assert right >= 190


def test_lone_peaks_and_empty_spectra_have_no_clusters():
    assert len(search([500.0, 500.7, 900.0], [1, 2, 3]).mass) == 0
    assert len(search([], []).mass) == 0
