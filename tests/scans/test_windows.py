"""A scan that could not see an ion says nothing about it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from isostore.kernels.scan_patterns import follow_peaks
from tests.scans.acquiring import (
    Sample,
    Scan,
    identified,
    ingested,
    quantified,
    random_ions,
    worst_error,
)

IONS = random_ions(24, heavy_ratio=0.5)
FIRST = IONS[0]


def split(at, overlap=0):
    return Scan(((350, at + overlap),)), Scan(((at - overlap, 1400),))


def boxcar(noise=30, overlap=0.5):
    """Two scans of boxes that are 15 wide, so that many multiplets lie in two."""
    boxes = [(low - overlap, low + 15 + overlap) for low in range(350, 1400, 15)]
    return Scan(tuple(boxes[::2]), noise), Scan(tuple(boxes[1::2]), noise)


SIM = Scan(((FIRST.mz - 2, FIRST.mz + 9),))
CYCLES = {
    "plain": [Scan()],
    "between_channels": split(FIRST.mz + 3.2),
    "between_isotopes": split(FIRST.mz + 0.25),
    "overlapping": split(FIRST.mz + 1, overlap=30),
    "polarity": [Scan(), Scan(is_negative=True)],
    "sim": [Scan(), SIM],
    "sim_on_another_scale": [Scan(), replace(SIM, gain=2, noise=600)],
    "sim_of_half_the_peak": [Scan(), replace(SIM, noise=30, end_s=FIRST.rt_s)],
    "boxcar": [Scan(), *boxcar()],
    "boxcar_alone": boxcar(),
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    sample = Sample(IONS)
    runs = {run: sample.cycles(*scans) for run, scans in CYCLES.items()}
    return ingested(tmp_path_factory.mktemp("windows"), runs, identified(IONS), label="silac2")


@pytest.mark.parametrize("method", ["quadratic", "monoisotopic", "envelope"])
def test_labelled_areas_equal_those_of_plain_scans(store, method):
    areas, said = quantified(store, method=method, transfer=False)
    errors = {run: worst_error(areas, run) for run in CYCLES}
    assert max(errors.values()) < 0.02, errors
    assert not [text for text in said if "take turns" in text]


def test_ion_peaks_and_fit_multiplet_see_what_the_fit_saw(store):
    def by_averagine(run):
        shift = {"K": 8.0142, "R": 10.0083}[FIRST.peptide[-1]]
        settings = """settings := '{"purity": [1, 1]}'"""
        fit = f"fit_multiplet('{run}', {FIRST.mz}, 2, {FIRST.rt_s}, [{shift}], {settings})"
        return store.sql(f"SELECT intensity FROM {fit}").fetchnumpy()["intensity"]

    areas, _ = quantified(store, transfer=False)
    for run in ("between_channels", "polarity", "boxcar"):
        peaks = f"ion_peaks('{run}', '{FIRST.peptide}', 2)"
        query = f"SELECT sum(observed) * 1.5 FROM {peaks} WHERE channel = 'heavy' AND isotope >= 0"
        heavy = areas[run, FIRST.peptide, "heavy"]
        assert store.sql(query).fetchall()[0][0] == pytest.approx(heavy, rel=0.02)
        assert by_averagine(run) == pytest.approx(by_averagine("plain"), rel=0.02)


def test_xic_has_only_the_scans_that_saw_the_mz(store):
    def xic(run, options=""):
        query = f"SELECT count(*), sum(intensity) FROM xic('{run}', {FIRST.mz}{options})"
        return store.sql(query).fetchall()[0]

    for run in ("between_channels", "polarity", "boxcar_alone"):
        assert xic(run) == pytest.approx(xic("plain"), rel=0.005)
    assert xic("polarity", ", polarity := -1") == (100, 0)


@pytest.mark.parametrize("method", ["envelope", "window"])
def test_label_free_areas_and_transfers_equal_those_of_plain_scans(tmp_path, method):
    ions = random_ions(24)
    runs = ("plain", "between_isotopes", "polarity", "boxcar")
    texts = {run: Sample(ions).cycles(*CYCLES[run]) for run in runs}
    psms = {run: identified(ions if run == "plain" else ions[12:]) for run in runs}
    areas, _ = quantified(ingested(tmp_path, texts, psms), method=method)
    assert max(worst_error(areas, run) for run in runs) < 0.02


# A heavy form has fewer atoms that can be 13C, and so more of its signal in its first peak.
@pytest.mark.parametrize(("method", "expected"), [("envelope", 0.5), ("monoisotopic", 0.5 * 1.075)])
def test_a_channel_that_no_scan_covered_gets_no_bound(tmp_path, method, expected):
    text = Sample(IONS).cycles(Scan(((350, FIRST.mz + 3),)), Scan(((FIRST.mz + 20, 1400),)))
    store = ingested(tmp_path, {"gap": text}, identified(IONS), label="silac2")
    store.quantify(method=method)
    ratios = dict(store.sql("SELECT sequence, ratio FROM ion_ratios").fetchall())
    assert ratios.get(FIRST.peptide) is None
    query = f"SELECT flag FROM ion_ratios WHERE sequence = '{FIRST.peptide}'"
    assert store.sql(query).fetchall() == [
        ("not_scanned" if method == "envelope" else "not_found",)
    ]
    assert np.median([*filter(None, ratios.values())]) == pytest.approx(expected, rel=0.03)


def test_a_peak_that_a_scheduled_sim_window_cuts_is_flagged_and_left_out(tmp_path):
    ion = replace(FIRST, heavy_ratio=0)
    scheduled = Scan(((ion.mz - 2, ion.mz + 4),), end_s=ion.rt_s - 2)
    text = Sample([ion]).cycles(scheduled, Scan(((1300, 1310),)))
    store = ingested(tmp_path, {"sim": text}, identified([ion]))
    store.quantify()
    assert store.sql("SELECT flag, is_usable FROM ion_quantities").fetchall() == [
        ("truncated", False)
    ]


def test_isotopes_outside_a_sim_window_do_not_count_as_absent(tmp_path):
    ion = replace(FIRST, heavy_ratio=0)
    text = Sample([ion]).cycles(Scan(((ion.mz - 1, ion.mz + 0.75),)), Scan(((1300, 1310),)))
    areas, _ = quantified(ingested(tmp_path, {"sim": text}, identified([ion])))
    assert areas["sim", ion.peptide, "none"] == pytest.approx(ion.area, rel=0.02)


def test_an_ion_too_weak_for_the_full_scans_is_measured_in_the_quieter_ones(tmp_path):
    ions = [replace(FIRST, height=3000, heavy_ratio=0), *random_ions(24)[1:]]
    full, sim = Scan(noise=3000), Scan(((FIRST.mz - 2, FIRST.mz + 2),), noise=30)
    runs = {"boxcar": Sample(ions).cycles(full, *boxcar()), "sim": Sample(ions).cycles(full, sim)}
    areas, _ = quantified(ingested(tmp_path, runs, identified(ions)), transfer=False)
    for run in runs:
        assert areas[run, FIRST.peptide, "none"] == pytest.approx(ions[0].area, rel=0.05)


def test_scans_that_take_turns_without_saying_so_are_inferred_or_warned_of(tmp_path):
    ions = random_ions(24)
    cycles = {run: CYCLES[run] for run in ("plain", "sim", "polarity", "boxcar_alone")}
    cycles["split"] = split(700)
    runs = {run: Sample(ions).cycles(*scans, is_stated=False) for run, scans in cycles.items()}
    areas, said = quantified(ingested(tmp_path, runs, identified(ions)), transfer=False)
    assert max(worst_error(areas, run) for run in ("split", "sim")) < 0.02
    warned = {run for run in runs for text in said if f"run {run} take turns" in text}
    assert warned == set(runs) - {"plain"}


def test_a_run_of_negative_scans_gives_a_warning_and_no_values(tmp_path):
    ions = random_ions(6)
    plain = Sample(ions).cycles(Scan())
    runs = {"plain": plain, "negative": plain.replace("MS:1000130", "MS:1000129")}
    areas, said = quantified(ingested(tmp_path, runs, identified(ions)))
    assert {run for (run, *_), area in areas.items() if area} == {"plain"}
    assert any("negative has only negative" in text for text in said)


def test_windows_that_share_their_time_are_not_taken_for_mobility_scans(tmp_path):
    ions, scans = random_ions(6), [Scan(((low, low + 175),)) for low in range(350, 1400, 175)]
    text = re.sub(
        r'(?<=1000016" name="term" value=")[\d.]+',
        lambda time: str(float(time[0]) // 1.5 * 1.5),
        Sample(ions).cycles(*scans),
    )
    areas, _ = quantified(ingested(tmp_path, {"a": text}, identified(ions)))
    found = [areas["a", ion.peptide, "none"] for ion in ions]
    assert found == pytest.approx([ion.area for ion in ions], rel=0.03)


def test_windows_that_are_only_the_rounded_range_of_the_peaks_are_told_from_true_ones():
    def follow(lows, highs):
        mz = np.column_stack([lows + 0.3, highs - 0.3]).ravel()
        return follow_peaks(lows, highs, np.arange(0, len(mz) + 1, 2), mz)

    steps = np.arange(20.0)
    assert follow(300 + 0 * steps, 780 + steps)
    assert not follow(300 + 0 * steps, 800 + 400 * (steps % 2))
    assert not follow(400 + 30 * steps, 420 + 30 * steps)  # SIM scans of changing targets
