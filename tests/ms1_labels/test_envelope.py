import numpy as np
import pytest

from isostore.errors import QueryError
from tests.ms1_labels.clusters import (
    TIMES,
    channel_peaks,
    fit,
    gaussian,
    multiplet,
    random_peptide,
    ratios,
    trace,
)

QUIET = {"purity": [1, 1, 1], "noise_c": 1e-4, "pattern_cv": 0.01, "baseline_sd": 0.05}


def heights_of(of, amounts, apexes=(30, 30, 30)):
    mz, shares = channel_peaks(of)
    each = zip(amounts, shares, apexes, strict=False)
    return mz.ravel(), np.hstack([np.outer(gaussian(at), a * share) for a, share, at in each])


@pytest.mark.parametrize("label", ["mtraq2", "mtraq3", "silac3", "acrylamide", "icat"])
def test_noise_free_multiplets_give_their_ratios_and_area(label):
    random = np.random.default_rng(1)
    for _ in range(20):
        of = multiplet(random_peptide(random, "CR"), 3, label)
        amounts = 1e7 * 10 ** random.uniform(-2, 0, len(of[0]["channels"]))
        result = fit("envelope", trace(*heights_of(of, amounts), 1.0), of, rt_s=27.0, **QUIET)
        assert ratios(result) == pytest.approx(amounts[1:] / amounts[0], rel=0.01)
        area = amounts[0] * 5 * np.sqrt(2 * np.pi)
        assert result["channels"][0]["intensity"] == pytest.approx(area, rel=0.02)
        assert (result["rt_s"], result["goodness"]) == (30, pytest.approx(1, abs=0.002))


def test_a_deuterium_shift_is_fitted_under_a_fluctuating_spray():
    of = multiplet("ELVISLIVESK", 2, "dimethyl3")
    mz, heights = heights_of(of, [1e6, 2e5, 3e6], (32, 30.4, 29.2))
    heights *= np.random.default_rng(1).lognormal(0, 0.1, (len(TIMES), 1))
    result = fit("envelope", trace(mz, heights, 100.0), of, **QUIET)
    assert ratios(result) == pytest.approx([0.2, 3], rel=0.03)
    assert [c["shift_s"] for c in result["channels"]] == pytest.approx([0, -1.6, -2.8], abs=0.2)


@pytest.mark.parametrize("apex_s", [30, 36])
def test_an_interfering_peak_gets_a_low_weight(apex_s):
    of = multiplet("ELVISLIVESAGAINR", 2, "silac2")
    mz, heights = heights_of(of, [1e6, 1e5])
    heights[:, 12] += 3e5 * gaussian(apex_s)  # on the heavy monoisotopic peak
    scans = trace(mz, heights, 100.0)
    result = fit("envelope", scans, of, **QUIET)
    assert ratios(result) == pytest.approx([0.1], rel=0.02)
    assert result["channels"][1]["clean"] < 0.8 < result["channels"][0]["clean"]
    assert ratios(fit("monoisotopic", scans, of))[0] > 0.5


def test_unseen_peaks_are_below_the_noise_level_and_not_zero():
    of = multiplet("ELVISLIVESAGAINR", 2, "silac2")
    scans = trace(*heights_of(of, [1e5, 4e3]), 1000.0)
    assert ratios(fit("envelope", scans, of, **QUIET)) == pytest.approx([0.04], rel=0.1)
    assert ratios(fit("quadratic", scans, of))[0] < 0.025


def test_an_undetected_channel_has_a_limit_above_the_truth():
    of = multiplet("ELVISLIVESAGAINR", 2, "silac2")
    light, heavy = fit("envelope", trace(*heights_of(of, [1e5, 1e3]), 1e3), of, **QUIET)["channels"]
    assert heavy["intensity"] is None
    assert 0.01 < heavy["upper_limit"] / light["intensity"] < 0.04


@pytest.mark.parametrize("purity", [0.95, 0.9, 0.8])
def test_a_wrong_purity_does_not_turn_a_channels_peaks_into_interference(purity):
    of = multiplet("GLVLIAFSQYLQK", 2, "silac2")
    scans = trace(*heights_of(of, [1e6, 7e5]), 1000.0)
    result = fit("envelope", scans, of, **QUIET | {"purity": [1, purity]})
    # With that purity, the same peaks stand for more of the label.
    assert 0.7 <= ratios(result)[0] <= 1.2 * 0.7 / purity**8


def test_peaks_that_are_missing_from_a_thinned_file_do_not_hide_their_channel():
    of = multiplet("ELVISLIVESAGAINSTALLDDSR", 3, "silac2")
    mz, heights = heights_of(of, [1e6, 5e5])
    heights[:, 14:] = 0  # the heavy channel keeps two isotopes
    result = fit("envelope", trace(mz, heights, 100.0), of, **QUIET)
    assert abs(np.log2(ratios(result)[0] / 0.5)) < max(0.1, 2 * result["channels"][1]["log2_se"])


def test_no_bound_is_given_where_a_channels_tallest_peak_is_there():
    of = multiplet("ELVISLIVESAGAINR", 2, "silac2")
    mz, heights = heights_of(of, [1e6, 0])
    heights[:, 12] = 3e5 * gaussian()
    heavy = fit("envelope", trace(mz, heights, 1000.0), of, **QUIET)["channels"][1]
    assert heavy["upper_limit"] is None


def test_peaks_beyond_the_scanned_range_say_nothing():
    of = multiplet("ELVISLIVESAGAINR", 2, "silac2")
    mz, heights = heights_of(of, [1e6, 2e6])
    scans = trace(mz[:13], heights[:, :13], 100.0)
    result = fit("envelope", scans, of, high_mz=mz[12] + 0.2, **QUIET)
    assert ratios(result) == pytest.approx([2], rel=0.01)


@pytest.mark.parametrize(("ratio", "f"), [(0.3, 0.9), (1, 0.6), (10, 0.8), (25, 0.99)])
def test_18o_gives_its_ratio_and_f(ratio, f):
    of = multiplet("ELVISLIVESK", 2, "o18")
    mz, shares = channel_peaks(of)
    amounts = 1e6 * np.array([1 + ratio * (1 - f) ** 2, 2 * ratio * f * (1 - f), ratio * f * f])
    heights = np.outer(gaussian(), np.outer(amounts, shares[0]).ravel())
    scans = trace(np.ravel([mz[0], mz.mean(axis=0), mz[1]]), heights, 10.0)
    result = fit("envelope", scans, of, **QUIET)
    assert (*ratios(result), result["f"]) == pytest.approx((ratio, f), rel=0.02)


def test_an_ion_that_is_not_there_has_no_values():
    of = multiplet("ELVISLIVESK", 2, "silac2")
    scans = trace(*heights_of(multiplet("PEPTIDEK", 2, "silac2"), [1e6, 1e6]))
    for method in ("envelope", "quadratic", "monoisotopic"):
        result = fit(method, scans, of)
        assert (result["rt_s"], result["n_scans"]) == (None, 0)
        assert [channel["intensity"] for channel in result["channels"]] == [None, None]


@pytest.mark.parametrize(
    ("method", "settings", "cause"),
    [
        ("envelope", {"ppm": 3}, "no setting 'ppm'"),
        ("envelope", {"tolerance_ppm": -1}, "above zero"),
        ("envelope", {"offset_ppm": "x"}, "Cannot use the settings"),
        ("quadratic", {"elution": "auto"}, "none of holes"),
        ("cubic", {}, "for 3 channels"),
        ("poisson", {}, "18O"),
    ],
)
def test_wrong_calls_are_refused_with_the_cause(method, settings, cause):
    of = multiplet("PEPTIDEK", 2, "silac2")
    with pytest.raises(QueryError, match=cause):
        fit(method, trace(*heights_of(of, [1, 1])), of, **settings)
