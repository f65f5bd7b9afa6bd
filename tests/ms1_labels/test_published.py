import math

import numpy as np
import pytest

from isostore.kernels.multiplets import elution_rules, poisson
from isostore.kernels.multiplets.quadratic import deconvolve_pair
from tests.ms1_labels.clusters import (
    TIMES,
    channel_peaks,
    fit,
    gaussian,
    ideal_trace,
    multiplet,
    random_peptide,
    ratios,
    trace,
)

NAN = math.nan


def drawn(seed, label, count=90):
    """Random multiplets with ratios from 1:100 to 100:1, the limits among them."""
    random = np.random.default_rng(seed)
    for number in range(count):
        of = multiplet(random_peptide(random, "RRRK"[number % 4]), 2 + number % 3, label)
        others = len(of[0]["channels"]) - 1
        powers = random.choice([-2, 0, 2], others) if number < 30 else random.uniform(-2, 2, others)
        yield of, list(10.0**powers)


@pytest.mark.parametrize(("method", "label"), [("quadratic", "mtraq2"), ("cubic", "mtraq3")])
def test_equations_are_exact_on_noise_free_clusters(method, label):
    for number, (of, truth) in enumerate(drawn(1, label)):
        rule, way = (
            elution_rules.RULES[number % 3],
            ("sum", "weighted", "regression")[number // 3 % 3],
        )
        scans = ideal_trace(of, [1, *truth])[13:28]
        result = fit(method, scans, of, elution=rule, integration=way)
        assert ratios(result) == pytest.approx(truth, rel=1e-6)


def test_the_smaller_root_is_taken_where_the_printed_rule_fails():
    # L1 = 100, L5 = 20 and a ratio of 0.05: the roots are 0.05 and 0.2.
    assert deconvolve_pair(100, 25, 1, 0.21) == pytest.approx((100, 20, 5, 1))
    assert deconvolve_pair(100, 25, 1, 0.06) == pytest.approx((100, 5, 20, 1))


def test_without_a_real_root_the_ratio_is_the_papers_fallback():
    light, light_tail, heavy, heavy_tail = deconvolve_pair(100, 30, 4, 0.2)
    assert (heavy + heavy_tail) / (light + light_tail) == pytest.approx(math.sqrt(4 / 100))


def test_the_monoisotopic_ratio_includes_the_light_tail():
    of = multiplet("A" * 30 + "R", 2, "mtraq2")
    shares = channel_peaks(of)[1][0]
    result = fit("monoisotopic", ideal_trace(of, [1, 0.5]), of)
    assert ratios(result) == pytest.approx([0.5 + shares[4] / shares[0]])


def test_the_three_ways_to_integrate():
    of = multiplet("PEPTIDEK", 2, "silac2")
    heights = np.zeros((len(TIMES), 2))
    heights[19:22] = [[10, 10], [40, 80], [10, 40]]
    scans = trace(channel_peaks(of)[0][:, 0], heights)
    worked = {"sum": 130 / 60, "weighted": (20 + 240 + 200) / 190, "regression": 3700 / 1800}
    for way, ratio in worked.items():
        assert ratios(fit("monoisotopic", scans, of, integration=way)) == pytest.approx([ratio])


def test_holes_end_an_elution_but_not_within_ten_seconds():
    times, sums = np.arange(40.0) * 2, np.ones(40)
    sums[[17, 18, 10, 9]] = NAN  # two in a row near the match, and two further out
    sums[[26, 28, 30, 32, 34]] = NAN  # five in all
    assert elution_rules.elution(elution_rules.HOLES, times, sums, 41.0, 0) == (11, 33)
    assert elution_rules.elution(elution_rules.UNBROKEN, times, sums, 41.0, 0) == (19, 25)
    assert elution_rules.elution(elution_rules.FIXED, times, sums, 41.0, 7) == (13, 27)


def test_the_gaussian_area_is_the_thesis_example():
    assert elution_rules.gaussian_reach(19.9) == pytest.approx(18.13, abs=0.01)
    times = np.arange(900, 1020, 0.05)
    sums = 0.5 ** (((times - 960.63) / (19.9 / 2)) ** 2)
    first, last = elution_rules.elution(elution_rules.GAUSSIAN, times, sums, 951.423, 0)
    assert times[[first, last]] == pytest.approx([960.63 - 18.13, 960.63 + 18.13], abs=0.15)


@pytest.mark.parametrize("fault", ["misshapen", "lighter_ion"])
def test_cubic_rejects_doubtful_scans(fault):
    of = multiplet("AELPDVNWGSTFEK", 2, "mtraq3")
    mz, shares = channel_peaks(of)
    heights = np.outer(gaussian(), np.append(np.tile(shares[0, :8], 3), 0)) * 1e6
    if fault == "misshapen":
        heights[20, 8] *= 6
    else:  # another ion's cluster starts 1 Da below the heavy one
        heights[20, [24, *range(16, 23)]] += 3e6 * shares[0, :8]
    scans = trace(np.append(mz[:, :8], mz[2, 0] - 1.00335 / 2), heights)
    result = fit("cubic", scans, of, elution="fixed", elution_scans=3)
    assert (result["n_scans"], ratios(result)) == (6, pytest.approx([1, 1], rel=1e-3))


def ye_areas(ratio, f, lambda_1, lambda_2):
    """Equations 6 to 13 as printed, for A = 1. The arguments may be arrays."""
    p = [[x**k * np.exp(-x) / math.factorial(k) for k in range(4)] for x in (lambda_1, lambda_2)]
    first, second = p[0][0] * p[1][0], p[0][1] * p[1][0]
    third, fourth = p[0][2] * p[1][0] + p[0][0] * p[1][1], p[0][1] * p[1][1] + p[0][3] * p[1][0]
    none, one, two = 1 + ratio * (1 - f) ** 2, 2 * ratio * f * (1 - f), ratio * f**2
    light = [none * first, none * second, none * third + one * first, none * fourth + one * second]
    heavy = [one * third + two * first, one * fourth + two * second, two * third, two * fourth]
    return np.array(light + heavy)


def poisson_fit(areas, of, **settings):
    scans = trace(channel_peaks(of)[0][:, :4].ravel(), 1e6 * np.outer(gaussian(), areas))
    return fit("poisson", scans, of, **settings)


def test_poisson_is_exact_on_its_own_model():
    random = np.random.default_rng(3)
    for of, (ratio,) in drawn(2, "o18", 80):
        shares, f = channel_peaks(of)[1][0], random.uniform(0.5, 0.99)
        areas = ye_areas(ratio, f, shares[1] / shares[0] * random.uniform(0.9, 1.1), 0.08)
        result = poisson_fit(areas, of)
        assert (*ratios(result), result["f"]) == pytest.approx((ratio, f), rel=1e-4)


def test_least_squares_reaches_the_error_of_an_evolutionary_search():
    random = np.random.default_rng(4)
    low, high = np.array([[1e-3, 0.01, 0, 0], [100, 1, 3, 0.5]])[..., None]

    def errors(population, areas):
        fitted = ye_areas(*population)
        return np.sum((fitted / fitted[0] - (areas / areas[0])[:, None]) ** 2, axis=0)

    for _ in range(5):
        truth = (10 ** random.uniform(-1, 1), random.uniform(0.6, 0.95), 0.8, 0.06)
        areas = ye_areas(*truth) * random.normal(1, 0.05, 8)
        population = random.uniform(low, high, (4, 200))
        for _ in range(250):
            steps = random.normal(0, 10 ** random.uniform(-3, -0.5, 200), (4, 200))
            both = np.hstack([population, np.clip(population * np.exp(steps), low, high)])
            population = both[:, np.argsort(errors(both, areas))[:200]]
        ours = poisson.fit_areas(areas, 0.7, NAN, False)[1]
        assert ours <= errors(population, areas)[0] * 1.001
