import csv
from dataclasses import replace

import numpy as np
import pytest

import isostore
from isostore.errors import IsostoreError
from isostore.simulation.files import write_run
from tests.support import ms1_scoring
from tests.support.ms1_real import errors_among_wrong_psms
from tests.support.ms1_scoring import accuracy, simulated_truth, spiked_truth
from tests.support.ms1_simulation import Conditions, simulate

SMALL = Conditions(ions=40, duration_s=200, background_peaks=100, ratios=(0.5, 1, 3))


def rows(store, query):
    return store.sql(query).fetchall()


def simulated_store(folder, label, conditions=SMALL, *, given=None, seed=1, **options):
    spectra, truths = simulate(label, conditions, seed)
    store = isostore.open(folder / "store")
    store.ingest(*write_run(folder, "a", spectra), label=given or label)
    store.quantify(**options)
    return store, truths


def write_table(path, header, lines):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(), *lines])
    return path


@pytest.fixture(scope="module")
def spiked(data, tmp_path_factory):
    store = isostore.open(tmp_path_factory.mktemp("spiked") / "store")
    for name in ms1_scoring.METHODS:
        files = (data / "spiked" / f"{name}.{end}" for end in ("mzML.gz", "pep.xml"))
        store.ingest(*files, study=name, label=name)
    store.quantify()
    return store


@pytest.mark.parametrize("name", ms1_scoring.METHODS)
def test_spiked_ratios_are_accurate_and_their_intervals_honest(spiked, data, name):
    found = accuracy(spiked, name, spiked_truth(data, name))
    median, within = (0.05, 0.9) if name == "dimethyl3" else (0.03, 0.93)
    assert found.median <= median
    assert found.within >= within
    assert found.extreme <= 0.05
    assert 0.9 <= found.covered <= 0.98


@pytest.mark.parametrize("name", ms1_scoring.METHODS)
def test_five_right_psms_among_three_wrong_ones_stay_accurate(spiked, data, name):
    errors = errors_among_wrong_psms(spiked, name, spiked_truth(data, name), draws=30)
    assert np.median(errors) <= 0.04
    assert np.mean(errors <= 0.25) >= 0.9


def test_mtraq_errors_have_no_trend_with_mass(spiked, data):
    query = f"""
        SELECT mass / 1000, log2(ratio / heavy_over_light)
        FROM ion_ratios JOIN '{data}/spiked/mtraq2.truth.csv' USING (sequence, charge)
        WHERE study = 'mtraq2' AND sequence NOT LIKE '%K%' AND ratio NOT NULL"""
    kilodaltons, errors = np.array(rows(spiked, query)).T
    assert abs(np.polyfit(kilodaltons, errors.clip(-0.25, 0.25), 1)[0]) < 0.01


def test_f_is_there_for_18o_alone(spiked, data):
    query = f"""
        SELECT median(abs(r.f - t.f)) FILTER (study = 'o18'), count(r.f) FILTER (study != 'o18')
        FROM ion_ratios AS r JOIN '{data}/spiked/o18.truth.csv' AS t USING (sequence)"""
    assert rows(spiked, query) == [(pytest.approx(0, abs=0.01), 0)]


def test_an_ions_peaks_add_up_to_its_ratios(spiked):
    ion = "SLAQANLSLVIDR"
    peaks = f"ion_peaks('mtraq3', '{ion}', 2)"
    sums = dict(rows(spiked, f"SELECT channel, sum(fitted) FROM {peaks} GROUP BY ALL"))
    stored = f"SELECT channel, ratio FROM ion_ratios WHERE run = 'mtraq3' AND sequence = '{ion}'"
    for channel, ratio in rows(spiked, stored):
        assert sums[channel] / sums["light"] == pytest.approx(ratio, rel=0.01)
    tallest = f"""
        SELECT observed, intensity, fitted_total
        FROM (FROM {peaks} ORDER BY fitted DESC LIMIT 1) AS p
        JOIN peaks USING (study, spectrum_index) WHERE abs(peaks.mz - observed_mz) < 1e-6"""
    ((observed, stored_height, fitted),) = rows(spiked, tallest)
    assert observed == stored_height == pytest.approx(fitted, rel=0.15)


def test_real_multiplets_agree_with_openms(data, tmp_path):
    store = isostore.open(tmp_path / "store")
    store.ingest(*(data / "label_crops").glob("*.mzML"))
    for run, mz, charge, rt_s, shifts, theirs in ms1_scoring.openms_multiplets(data):
        query = f"SELECT ratio FROM fit_multiplet('{run}', {mz}, {charge}, {rt_s}, {shifts})"
        assert [ratio for (ratio,) in rows(store, query)[1:]] == pytest.approx(theirs, rel=0.2)


def test_another_instrument_is_learnt_from_its_run(tmp_path):
    other = Conditions(
        ions=200,
        fwhm_s=25,
        offset_ppm=-14,
        drift_ppm=4,
        unresolved_ppm=25,
        noise=(0.2, 0.3, 0.0036),
        purity=0.98,
        shift_s=-0.5,
        ratios=(0.1, 0.5, 1, 5),
    )
    store, truths = simulated_store(tmp_path, "dimethyl2", other)
    found = accuracy(store, "default", simulated_truth(truths))
    assert (found.median < 0.03, found.within > 0.93, 0.9 <= found.covered <= 0.99) == (True,) * 3
    columns = "offset_ppm, 1 - purity[2], shift_s[2], fwhm_s, noise_b, sqrt(noise_c), detection"
    (estimates,) = rows(store, f"SELECT {columns} FROM ms1_calibrations")
    assert estimates == pytest.approx((-14, 0.02, -0.5, 25, 0.3, 0.06, 1), rel=0.2)
    areas = dict(rows(store, "SELECT sequence, sum(intensity) FROM ion_quantities GROUP BY ALL"))
    assert np.median([areas[t.sequence] / t.area for t in truths]) == pytest.approx(1, abs=0.03)


def test_profile_scans_timed_matches_and_a_users_scheme(tmp_path):
    scheme = tmp_path / "mine.toml"
    scheme.write_text(
        'kind = "ms1"\n[channels.old]\n[channels.new]\nK = "C-6[13C6]"\nR = "Label:13C(6)"\n'
    )
    spectra, truths = simulate(scheme.read_text(), replace(SMALL, unresolved_ppm=30), 1)
    steps = np.arange(-4, 5)

    def in_profile(scan):
        mz = np.outer(scan.mz, 1 + 2e-6 * (steps + 0.3)).ravel()
        shape = np.exp(-0.5 * ((steps + 0.3) / 1.2) ** 2) * (abs(steps) < 4)
        return replace(scan, mz=mz, intensity=np.outer(scan.intensity, shape).ravel())

    mzml, _ = write_run(tmp_path, "a", [in_profile(scan) for scan in spectra if not scan.match])
    centroid, profile = '1000127" name="centroid', '1000128" name="profile'
    mzml.write_text(mzml.read_text().replace(centroid, profile))
    lines = [("a", t.sequence, t.charge, t.rt_s + 4) for t in truths]
    lines += [("a", "PEPTIDE", 2, 50), ("a", "WWWWWWK", 2, 50), ("a", "AKAAR[+6.0201]", 2, 50)]
    matches = write_table(tmp_path / "matches.csv", "run peptide charge rt_s", lines)
    store = isostore.open(tmp_path / "store")
    store.ingest(mzml, matches, label=scheme)
    store.quantify()
    assert accuracy(store, "default", simulated_truth(truths)).median < 0.03
    odd = "SELECT DISTINCT sequence, flag, is_usable FROM ion_quantities WHERE intensity IS NULL"
    assert set(rows(store, odd)) == {
        ("PEPTIDE", "unlabelled", False),
        ("WWWWWWK", "not_found", True),
        ("AKAAR", "mixed_labels,not_found", False),
    }


def test_a_label_swap_and_transfers_come_through_the_design(tmp_path):
    files = []
    for run, ratio in (("forward", 4), ("reverse", 0.25)):
        spectra, truths = simulate("silac2", replace(SMALL, ratios=(ratio,)), 1)
        hidden = {t.sequence for t in truths[:8]} if run == "reverse" else set()
        kept = [s for s in spectra if not s.match or s.match.peptide.sequence not in hidden]
        files += write_run(tmp_path, run, kept)
    lines = [
        ("c1", "forward", "light", "control"),
        ("t1", "forward", "heavy", "treated"),
        ("t2", "reverse", "light", "treated"),
        ("c2", "reverse", "heavy", "control"),
    ]
    design = write_table(tmp_path / "design.csv", "sample run channel condition", lines)
    store = isostore.open(tmp_path / "store")
    store.ingest(*files, label="silac2", design=design)
    store.quantify(reference_channel="heavy", transfer_fdr=0.2)
    changes = """
        SELECT t.is_transferred, count(*), median(t.intensity / c.intensity)
        FROM ion_quantities AS t JOIN ion_quantities AS c USING (run, peptidoform, charge)
        WHERE t.sample LIKE 't%' AND c.sample LIKE 'c%' GROUP BY 1 ORDER BY 1"""
    own, transferred = rows(store, changes)
    assert (own[1:], transferred[2]) == (pytest.approx((72, 4), 0.03), pytest.approx(4, 0.05))
    assert transferred[1] >= 6
    ratios = "SELECT reference, median(ratio) FROM ion_ratios WHERE run = 'forward' GROUP BY 1"
    assert rows(store, ratios) == [("heavy", pytest.approx(0.25, rel=0.03))]


@pytest.mark.parametrize(
    ("label", "given", "said"),
    [
        ("mtraq3", "mtraq2", "--label mtraq3"),
        ("silac2", "dimethyl2", "--label silac2"),
        ("silac2", "silac3", "--label silac2"),
        ("dimethyl2_8", "dimethyl2", "dimethyl2_8, a variant of dimethyl2"),
    ],
)
def test_a_wrong_label_is_noticed_and_the_right_one_named(tmp_path, caplog, label, given, said):
    store, truths = simulated_store(tmp_path, label, given=given)
    assert said in caplog.text
    if "variant" in said:
        assert accuracy(store, "default", simulated_truth(truths)).median < 0.03


def test_the_treatments_of_f(tmp_path, caplog):
    files, conditions = [], replace(SMALL, f=(0.5, 0.9))
    for run, ratio in (("alone", 1e6), ("mixed", 2)):
        spectra, truths = simulate("o18", replace(conditions, ratios=(ratio,)), 1)
        files += write_run(tmp_path, run, spectra)
    store = isostore.open(tmp_path / "store")
    store.ingest(*files, label="o18")
    mixed = "SELECT sequence, f, ratio, flag FROM ion_ratios WHERE run = 'mixed' AND f NOT NULL"

    store.quantify(method="poisson", exchange="filtered", transfer=False)
    assert {(f > 0.6, ratio is None, flag) for _, f, ratio, flag in rows(store, mixed)} == {
        (True, False, None),
        (False, True, "low_f"),
    }
    caplog.clear()
    store.quantify(method="poisson", labelled_run="alone", transfer=False)
    alone = dict(rows(store, "SELECT sequence, f FROM ms1_fits WHERE run = 'alone'"))
    assert all(f == alone[sequence] for sequence, f, *_ in rows(store, mixed))
    assert np.median([abs(alone[t.sequence] - t.f) for t in truths]) < 0.02
    # Small peptides only: the paper's equations give larger ones the light form's tail as heavy.
    small = [ratio for sequence, _, ratio, _ in rows(store, mixed) if len(sequence) < 14]
    assert np.median(small) == pytest.approx(2, rel=0.1)
    assert "may be wrong" not in caplog.text
    for options, cause in [
        ({"method": "cubic"}, "needs three channels"),
        ({"method": "poisson", "exchange": "fixed"}, "--labelled-run"),
        ({"method": "poisson", "labelled_run": "Alone1"}, "Try alone"),
    ]:
        with pytest.raises(IsostoreError, match=cause):
            store.quantify(**options)


def test_a_labelled_only_run_leaves_the_label_free_runs_of_its_study_alone(tmp_path):
    store = isostore.open(tmp_path / "store")
    for run, label, ratio in (("alone", "o18", 1e6), ("mixed", "o18", 2), ("plain", "none", 1)):
        spectra, _ = simulate(label, replace(SMALL, ions=12, ratios=(ratio,)), 1)
        store.ingest(*write_run(tmp_path, run, spectra), label=label)
    store.quantify(method="poisson", labelled_run="alone", transfer=False)
    assert rows(store, "SELECT count(intensity) FROM ion_quantities WHERE run = 'plain'") == [(12,)]
    assert rows(store, "SELECT count(*) FROM ms1_calibrations") == [(3,)]


def test_a_missing_channel_gives_a_bound(tmp_path):
    store, _ = simulated_store(tmp_path, "silac2", replace(SMALL, ratios=(1e-6, 1, 1e6)))
    query = "SELECT flag, median(ratio) < 0.1, median(ratio) > 10, count(log2_se) FROM ion_ratios"
    bounds = f"{query} WHERE flag IN ('lower_bound', 'upper_bound') GROUP BY 1 ORDER BY 1"
    assert rows(store, bounds) == [("lower_bound", False, True, 0), ("upper_bound", True, False, 0)]
    store.quantify(method="quadratic", min_ratio=0.01)
    assert rows(store, "SELECT DISTINCT ratio FROM ion_ratios WHERE flag = 'upper_bound'") == [
        (0.01,)
    ]


def test_faims_voltages_are_traced_apart(tmp_path):
    runs = [simulate("silac2", replace(SMALL, ratios=(ratio,)), 1) for ratio in (4, 0.25)]
    strong, weak = ([scan for scan in spectra if not scan.match] for spectra, _ in runs)
    weak = [replace(scan, rt_s=scan.rt_s + 0.8, intensity=scan.intensity / 3) for scan in weak]
    mzml, _ = write_run(
        tmp_path, "a", [scan for pair in zip(strong, weak, strict=True) for scan in pair]
    )
    head, *scans = mzml.read_text().split("<scanList")
    term = (
        '<cvParam cvRef="MS" accession="MS:1001581" name="FAIMS compensation voltage" value="{}"/>'
    )
    mzml.write_text(
        head + "".join(f"{term.format(-45 - i % 2 * 20)}<scanList{s}" for i, s in enumerate(scans))
    )
    lines = [("a", t.sequence, t.charge, t.rt_s) for t in runs[0][1]]
    store = isostore.open(tmp_path / "store")
    store.ingest(
        mzml, write_table(tmp_path / "m.csv", "run peptide charge rt_s", lines), label="silac2"
    )
    store.quantify()
    query = (
        "SELECT faims_cv, median(ratio) FROM ion_ratios JOIN ms1_fits USING (sequence) GROUP BY 1"
    )
    assert rows(store, f"{query} HAVING count(*) >= 38") == [(-45, pytest.approx(4, rel=0.03))]


def test_a_peak_that_the_end_of_the_run_cuts_is_flagged(tmp_path):
    spectra, truths = simulate("silac2", replace(SMALL, ions=1), 1)
    kept = [scan for scan in spectra if scan.match or scan.rt_s < truths[0].rt_s]
    kept = [replace(scan, rt_s=truths[0].rt_s - 2) if scan.match else scan for scan in kept]
    store = isostore.open(tmp_path / "store")
    store.ingest(*write_run(tmp_path, "a", kept), label="silac2")
    store.quantify()
    expected = pytest.approx(truths[0].ratios["heavy"], rel=0.1)
    assert rows(store, "SELECT ratio, flag FROM ion_ratios") == [(expected, "truncated")]


def test_a_run_without_ms1_scans_is_an_error(tmp_path):
    spectra, _ = simulate("silac2", replace(SMALL, ions=3), 1)
    store = isostore.open(tmp_path / "store")
    store.ingest(*write_run(tmp_path, "a", [s for s in spectra if s.match]), label="silac2")
    with pytest.raises(IsostoreError, match="Run a has no MS1 scans"):
        store.quantify()
