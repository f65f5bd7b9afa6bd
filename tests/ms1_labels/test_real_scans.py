"""Real labelled scans and real ion trap scans, with only the label given."""

import numpy as np
import pytest

import isostore
from tests.support.ms1_real import SLICES, ingest_slice, slice_ratios

CONFIDENT = ("ids_confident.csv", "ids_confident_plus_one.csv")


@pytest.fixture(scope="module")
def real(data, tmp_path_factory):
    """The store, and the ratios of the published methods that `envelope` is held against."""
    store = isostore.open(tmp_path_factory.mktemp("real") / "store")
    for name in SLICES:
        ingest_slice(store, data, name)
    for psms in CONFIDENT:
        ingest_slice(store, data, "silac_lys8", study=psms, psms=psms)
    ingest_slice(store, data, "dimethyl", study="whole run's PSMs", psms="ids_all.csv")
    published = {}
    for name, method in (("triplex", "cubic"), ("dimethyl", "monoisotopic")):
        store.quantify(name, method=method)
        published[name] = slice_ratios(store, data, name)
    store.quantify()
    return store, published


@pytest.mark.parametrize("study", ["silac_lys8", *CONFIDENT])
def test_silac_mouse_blood_agrees_with_openms_whichever_psms_are_accepted(real, data, study):
    errors = slice_ratios(real[0], data, "silac_lys8", study).errors_from("openms_ratio")
    assert len(errors) == 5
    assert np.median(errors) <= 0.15
    assert errors.max() <= 0.4


def test_a_triplex_of_equal_parts_scatters_less_than_by_cubic(real, data):
    ours, cubic = slice_ratios(real[0], data, "triplex"), real[1]["triplex"]
    assert np.median(ours.scatter()) <= 0.08
    overlapping = ours.where("sites", "1")
    assert np.median(ours.scatter(overlapping)) <= np.median(cubic.scatter(overlapping))


def test_the_triplex_intervals_cover_its_median_and_its_nominal_ratio(real, data):
    ours = slice_ratios(real[0], data, "triplex")
    identified = ours.where("identified", "True")
    assert np.mean(ours.scatter() <= 1.96 * ours.se) >= 0.9
    assert np.mean((abs(ours.log2) <= 1.96 * ours.se)[identified]) >= 0.9


def test_cut_dimethyl_peaks_follow_their_summed_peaks(real, data):
    store, published = real
    known = "summed_peaks_this_slice"
    ours = slice_ratios(store, data, "dimethyl").errors_from(known)
    assert np.median(ours) <= np.median(published["dimethyl"].errors_from(known))
    query = "SELECT shift_s FROM fit_multiplet('BM4351', 761.9219, 2, 2056, [12.0636])"
    assert all(shift < 0 for (shift,) in store.sql(f"{query} WHERE channel = 'heavy'").fetchall())


def test_channels_that_elute_a_peak_width_apart_are_both_found(real, data):
    ours = slice_ratios(real[0], data, "deuterated_linker")
    assert np.all(ours.errors_from("area_ratio_two_isotopes") <= 1.96 * ours.se[:, 0])


def test_the_right_labels_draw_no_warning(real):
    messages = real[0].sql("SELECT unnest(messages) FROM analyses WHERE step = 'quantify'")
    assert [text for (text,) in messages.fetchall() if "--label" in text] == []


@pytest.mark.parametrize(
    ("name", "label", "said"),
    [
        ("silac_lys8", "silac2", "none has a label on R"),
        ("triplex", "mtraq3", "looks wrong"),
        ("dimethyl", "dimethyl3", "--label dimethyl2_6"),
        ("deuterated_linker", "silac2", "heavy channel shows in only 0%"),
    ],
)
def test_a_wrong_label_draws_a_warning(data, tmp_path, caplog, name, label, said):
    store = isostore.open(tmp_path / "store")
    ingest_slice(store, data, name, label=label)
    store.quantify()
    assert said in caplog.text


def test_no_high_resolution_run_is_taken_for_an_ion_trap(real):
    query = "SELECT DISTINCT is_unit_resolution FROM ms1_calibrations"
    assert real[0].sql(query).fetchall() == [(False,)]


def test_ion_trap_areas_follow_their_chromatograms(data, tmp_path):
    store = isostore.open(tmp_path / "store")
    store.ingest(data / "ion_trap")
    store.quantify()
    query = """
        SELECT run, calc_mz, psms.rt_s, intensity
        FROM ion_quantities JOIN psms USING (run, sequence)"""
    ions = store.sql(query).fetchall()
    assert len(ions) == 12
    for run, mz, rt_s, area in ions:
        chromatogram = f"xic('{run}', {mz + 0.4}, {0.9e6 / mz}, {rt_s - 35}, {rt_s + 35})"
        times, heights = np.array(
            store.sql(f"SELECT rt_s, intensity FROM {chromatogram}").fetchall()
        ).T
        assert area == pytest.approx(np.trapezoid(heights, times), rel=0.15)
