import numpy as np
import pytest

from isostore.kernels.landmarks import find_landmarks, strongest
from isostore.kernels.peak_picking import smoothed, tallest_peaks
from isostore.stats.alignment import align

GRID = np.linspace(200, 3400, 50)


def drifted(times):
    return 1.03 * times + 100 + 60 * np.sin(times / 400)


def pairs(rng, n_true, n_wrong):
    own = rng.uniform(0, 3600, n_true + n_wrong)
    other = np.r_[drifted(own[:n_true]) + rng.normal(0, 3, n_true), rng.uniform(0, 3800, n_wrong)]
    return own, other


@pytest.mark.parametrize("seed", range(5))
def test_a_bent_drift_is_found_among_five_times_as_many_wrong_pairs(seed):
    fit = align(*pairs(np.random.default_rng(seed), 400, 2000))
    assert np.sqrt(np.mean((fit(GRID) - drifted(GRID)) ** 2)) < 2.5
    assert fit.spread_s == pytest.approx(3, rel=0.3)
    assert np.all(np.diff(fit.other_s) > 0)


@pytest.mark.parametrize("n_wrong", [0, 4, 30, 300, 3000])
def test_chance_pairs_give_no_alignment(n_wrong):
    assert all(align(*pairs(np.random.default_rng(s), 0, n_wrong)) is None for s in range(5))


def test_maps_compose():
    rng = np.random.default_rng(1)
    first, second = align(*pairs(rng, 200, 0)), align(*pairs(rng, 300, 0))
    times = np.linspace(-500, 5000, 200)
    assert first.then(second)(times) == pytest.approx(second(first(times)))


def test_landmarks_are_elution_peaks_and_not_background():
    times = np.arange(0.0, 200, 2)
    peaks = [1e6 * np.exp(-0.5 * ((times - apex) / 5) ** 2) for apex in (51.0, 140.0)]
    mz = np.repeat([500.25, 700.4, 445.12], len(times))
    heights = np.concatenate([*peaks, np.full(len(times), 5e5)])
    is_seen = heights > 1e4
    centres, apexes, _ = find_landmarks(np.tile(times, 3)[is_seen], mz[is_seen], heights[is_seen])
    assert centres == pytest.approx([500.25, 700.4])
    assert apexes == pytest.approx([51, 140], abs=0.1)


def test_the_strongest_peaks_are_those_that_sorting_gives():
    heights = np.random.default_rng(0).random(60)
    offsets, counts = np.array([0, 3, 3, 40, 60]), np.array([5, 5, 7, 0])
    starts, kept = strongest(offsets, heights, counts)
    assert list(starts) == [0, 3, 3, 10, 10]
    assert list(kept) == [*np.argsort(-heights[:3]), *(3 + np.argsort(-heights[3:40])[:7])]


def test_peaks_part_at_a_valley_but_not_at_a_ripple():
    times = np.arange(0.0, 200)
    main, second = (h * np.exp(-0.5 * ((times - t) / 4) ** 2) for h, t in ((100, 50), (60, 34)))
    tail = np.where(times > 50, 30 * np.exp((50 - times) / 30) * (1 + 0.15 * np.sin(times)), 0)
    found = tallest_peaks(smoothed(times, main + second + tail, 0.0), 8)
    assert found[:, 1] == pytest.approx([50, 34], abs=1)
    assert found[0, 0] == pytest.approx(41, abs=1)
