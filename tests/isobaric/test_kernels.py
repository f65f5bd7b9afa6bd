"""The reporter kernels against brute force and worked values."""

from itertools import combinations

import numpy as np
import pytest

from isostore.chemistry import isobaric_labels
from isostore.chemistry.labels import load_label, parse_label
from isostore.chemistry.masses import mass
from isostore.kernels.purity import window_signal
from isostore.kernels.reporter_amounts import sum_by_ion, unmix
from isostore.kernels.reporter_survey import calibrate
from isostore.kernels.reporters import Spectra, multiq_peaks, strongest_peaks
from isostore.stats.multiq import fit_gaussian, low_intensity_limit, protein_ratio

NAN = np.nan


def spectra(*peak_lists):
    peaks = np.array([peak for peaks in peak_lists for peak in sorted(peaks)]).reshape(-1, 2)
    return Spectra(np.cumsum([0, *map(len, peak_lists)]), peaks[:, 0].copy(), peaks[:, 1].copy())


def reporters(name):
    return np.array(isobaric_labels.reporter_mz(load_label(name)))


@pytest.mark.parametrize(
    ("label", "channel", "ion"),
    [
        ("tmt10", "126", {"C": 8, "H": 16, "N": 1}),
        ("tmt6", "129", {"C": 6, "13C": 2, "H": 16, "15N": 1}),
        ("tmt11", "131C", {"C": 3, "13C": 5, "H": 16, "N": 1}),
        ("tmtpro18", "135N", {"13C": 8, "H": 16, "15N": 1}),
        ("itraq4", "115", {"C": 5, "13C": 1, "H": 13, "N": 1, "15N": 1}),
        ("itraq8", "121", {"13C": 6, "H": 13, "15N": 2}),
    ],
)
def test_reporters_weigh_what_their_formulas_do(label, channel, ion):
    electron = 0.00054858
    stated = load_label(label).data["channels"][channel]["mz"]
    assert stated == pytest.approx(mass(ion) - electron, abs=3e-6)


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ("a = {mz = 100}", "at least two"),
        ('a = {mz = 100}\nb = {mz = "101"}', "channel b needs `mz`"),
        ("a = {mz = 100}\nb = {mz = 100.0001}", "lie within"),
        ("a = {mz = 100}\nb = {mz = 101, shift = 1}", "not `shift`"),
    ],
)
def test_a_bad_scheme_is_refused(channels, cause):
    with pytest.raises(ValueError, match=cause):
        isobaric_labels.validate(parse_label(f'kind = "isobaric"\n[channels]\n{channels}'))


def test_only_the_tag_is_taken_off():
    tagged = "[+229.163]-AM[Oxidation]K[TMT6plex]"
    assert isobaric_labels.without_tag(tagged, 229.162932) == "AM[Oxidation]K"
    doubtful = "[Oxidation]?[TMT6plex]-AMK[Acetyl][TMT6plex]"
    assert isobaric_labels.without_tag(doubtful, 229.162932) == "[Oxidation]?AMK[Acetyl]"
    assert isobaric_labels.without_tag("AM[Oxidation]K", 229.162932) is None


def test_strongest_peaks_equal_brute_force():
    random = np.random.default_rng(0)
    targets = random.permutation(reporters("tmt11"))
    lists = [
        [(random.choice(targets) + random.normal(0, 0.004), random.random()) for _ in range(size)]
        for size in random.integers(0, 25, 100)
    ]
    _, found = strongest_peaks(spectra(*lists), targets, 0.005)
    for peaks, row in zip(lists, found, strict=True):
        expected = [
            max(
                (y for x, y in peaks if abs(x - target) == min(abs(x - targets)) <= 0.005),
                default=NAN,
            )
            for target in targets
        ]
        np.testing.assert_array_equal(row, expected)


def test_multiq_takes_the_smoothed_apex_less_the_mean_valley():
    # Smoothed: 8 8 6 6 16 34 44 34 20 12 16 18 18. The valleys are 6 and 12.
    heights = [6, 12, 6, 0, 12, 36, 54, 42, 6, 12, 18, 18, 18]
    profile = [(113.8 + 0.05 * step, height) for step, height in enumerate(heights)]
    mz, found = multiq_peaks(spectra([], profile, [(114.1, 5)]), np.array([114.11, 115.11]), 0.2)
    np.testing.assert_allclose(found, [[NAN, NAN], [54 - 9, NAN], [NAN, NAN]])
    assert mz[1, 0] == pytest.approx(114.1)


@pytest.mark.parametrize(
    ("label", "offset", "sd"),
    [
        ("tmt10", 0.002, 0.0002),
        ("tmt10", -0.0045, 0.0002),
        ("itraq4", 0.03, 0.005),
        ("tmt6", -0.08, 0.04),
    ],
)
def test_calibration_finds_every_reporter_in_its_own_channel(label, offset, sd):
    random, targets = np.random.default_rng(2), reporters(label)
    heights = 100.0 + np.arange(len(targets))
    run = spectra(
        *(list(zip(random.normal(targets + offset, sd), heights, strict=True)) for _ in range(200))
    )
    found = calibrate(run, targets)
    assert found.offset_mz == pytest.approx(offset, abs=sd / 3)
    assert (strongest_peaks(run, targets + found.offset_mz, found.tolerance_mz)[1] == heights).all()


def test_calibration_sees_whether_impurities_are_resolved():
    targets = reporters("tmt6")
    merged = [(mz, 100) for mz in targets]
    resolved = merged + [(mz + 1.003355, 6) for mz in targets]
    assert not calibrate(spectra(merged), targets).is_resolved
    assert calibrate(spectra(resolved), targets)[1:] == (0.003, True)


def test_window_signal_by_hand():
    scans = spectra(
        [], [(498.9, 500), (500.0, 60), (500.3, 15), (500.5017, 20), (500.6689, 5), (501.1, 99)]
    )
    same = np.ones(4)
    own, total = window_signal(
        scans, np.array([1, 1, 1, 0]), 499 * same, 501 * same, 500 * same, np.array([2, 3, NAN, 2])
    )
    assert own.tolist() == [80, 65, 80, 0]
    assert total.tolist() == [100, 100, 100, 0]


def test_unmix_equals_the_best_of_all_non_negative_solutions():
    random = np.random.default_rng(3)
    mixing = 0.9 * np.eye(4) + 0.07 * np.eye(4, k=-1) + 0.02 * np.eye(4, k=1)
    observed = 10 ** random.uniform(0, 3, (100, 4))
    found = np.nan_to_num(unmix(observed, mixing[None]))
    assert (found == 0).any()
    subsets = [list(some) for size in range(1, 5) for some in combinations(range(4), size)]
    for seen, amounts in zip(observed, found, strict=True):
        fits = [(mixing[:, s], np.linalg.lstsq(mixing[:, s], seen)[0]) for s in subsets]
        best = min(np.linalg.norm(part @ x - seen) for part, x in fits if (x >= 0).all())
        assert amounts.min() >= 0
        assert np.linalg.norm(mixing @ amounts - seen) == pytest.approx(best, abs=1e-9)


def test_gaps_in_an_ions_spectra_do_not_distort_its_ratios():
    rows = [
        [1, 2, NAN],
        [3, 5, NAN],
        [NAN] * 3,
        [10, 20, 40],
        [NAN, 200, 400],
        [1, NAN, 4],
        [NAN] * 3,
    ]
    sums = sum_by_ion(np.array(rows), np.array([0, 3, 3, 7]))
    np.testing.assert_allclose(sums.intensity, [[4, 7, NAN], [NAN] * 3, [111, 222, 444]], rtol=1e-6)
    np.testing.assert_array_equal(sums.observed[2], [11, 220, 444])


def test_gaussian_mode_ignores_changed_peptides():
    random = np.random.default_rng(4)
    ratios = np.append(random.normal(1.26, 0.11, 3000), random.uniform(1.7, 9, 1200))
    assert np.median(ratios) > 1.31
    assert fit_gaussian(ratios) == pytest.approx((1.26, 0.11), abs=0.01)
    assert fit_gaussian(np.array([2, NAN, 2, 3.0])) == (2, 0)


def test_low_intensity_limit_is_the_mean_of_the_weak_outliers():
    ratios = np.append(1 + 0.05 * np.random.default_rng(5).normal(size=500).clip(-2, 2), [3, 3, 9])
    reference = np.append(np.full(500, 1000.0), [10, 30, 1e6])
    assert low_intensity_limit((ratios * reference)[:, None], reference) == 40


def test_protein_ratio_by_hand():
    channel, reference = np.array([100, 400, 7.0]), np.array([100, 200, NAN])
    assert protein_ratio(channel, reference) == pytest.approx((1.75, 0.5**0.5, 2))
    assert protein_ratio(channel, reference, weighted=False) == pytest.approx((1.5, 0.5**0.5, 2))
