"""Simulated runs with what real ones do and the fit does not assume."""

from dataclasses import replace

import numpy as np
import pytest

import isostore
from isostore.simulation.files import write_run
from tests.support.ms1_scoring import accuracy, simulated_truth
from tests.support.ms1_simulation import Conditions, Faults, simulate

SMALL = Conditions(ions=50, duration_s=300, background_peaks=100, ratios=(0.2, 0.5, 1, 3))
STUDIES = {
    "early": ("dimethyl2_6", replace(SMALL, shift_s=-1.6, faults=Faults(narrowing=0.02))),
    "cut": ("dimethyl2_6", replace(SMALL, duration_s=80, shift_s=-0.3, faults=Faults(is_cut=True))),
    "patterns": ("mtraq2", replace(SMALL, faults=Faults(carbon_13=1.4, weak_peak_loss=0.1))),
    "proline": ("silac3", replace(SMALL, faults=Faults(conversion=0.2))),
    "wrong": ("silac2", replace(SMALL, faults=Faults(wrong_matches=0.6, neighbours=0.3))),
    "trap": ("silac2", replace(SMALL, ions=20, duration_s=500, faults=Faults(peak_width_mz=0.6))),
    "isomers": ("silac2", replace(SMALL, ions=20, faults=Faults(isomers=0.5))),
}


def rows(store, query):
    return store.sql(query).fetchall()


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    store, truths = isostore.open(folder / "store"), {}
    for study, (label, conditions) in STUDIES.items():
        spectra, truths[study] = simulate(label, conditions, 2)
        store.ingest(*write_run(folder, study, spectra), study=study, label=label)
    store.quantify()
    return store, truths


@pytest.mark.parametrize("study", STUDIES)
def test_ratios_and_their_intervals_hold(faulty, study):
    store, truths = faulty
    found = accuracy(store, study, simulated_truth(truths[study]))
    assert found.median <= (0.12 if study == "trap" else 0.05)
    assert min(found.within, found.covered) >= 0.85


@pytest.mark.parametrize(
    ("study", "column", "expected"),
    [
        ("early", "shift_s[2]", -1.6),
        ("proline", "conversion[2]", 0.2),
        ("proline", "conversion[3]", 0.2),
        ("wrong", "1 - purity[2]", 0.005),
        ("wrong", "conversion[2]", 0),
        ("trap", "is_unit_resolution::INTEGER", 1),
    ],
)
def test_the_calibration_reports_the_fault(faulty, study, column, expected):
    query = f"SELECT {column} FROM ms1_calibrations WHERE study = '{study}'"
    assert rows(faulty[0], query) == [(pytest.approx(expected, rel=0.1),)]


def test_isomers_on_one_peak_are_flagged_and_count_once(faulty):
    store, truths = faulty
    query = """
        SELECT count(*), count_if(has_flag(flag, 'isomer')), count_if(is_usable)
        FROM ion_quantities WHERE study = 'isomers' AND channel = 'light'"""
    ((n_ions, n_flagged, n_usable),) = rows(store, query)
    n_true = len(truths["isomers"])
    assert n_ions > n_true
    assert (n_flagged, n_usable) == (2 * (n_ions - n_true), n_true)


def test_a_run_with_two_ions_borrows_what_the_others_show(tmp_path):
    converting = replace(SMALL, purity=0.98, faults=Faults(conversion=0.25))
    store = isostore.open(tmp_path / "store")
    for run, ions in {"rich": 45, "poor": 2}.items():
        spectra, truths = simulate("silac2", replace(converting, ions=ions), 3)
        assert any("P" in truth.sequence for truth in truths)
        store.ingest(*write_run(tmp_path, run, spectra), label="silac2")
    store.quantify(transfer=False)
    query = "SELECT purity[2], conversion[2], 'purity' IN estimated, 'purity' IN borrowed"
    poor, rich = rows(store, f"{query} FROM ms1_calibrations ORDER BY run")
    assert rich == (pytest.approx(0.98, abs=0.003), pytest.approx(0.25, abs=0.02), True, False)
    assert poor == (*rich[:2], False, True)


def test_charge_states_that_disagree_widen_the_errors(tmp_path):
    """Each peptide's heavy channel is made too tall or too short at its higher charge."""
    paired = replace(SMALL, ions=30, ratios=(1,), faults=Faults(second_charges=1))
    spectra, truths = simulate("silac2", paired, 2)
    random, first = np.random.default_rng(0), truths[1]
    for psm in (s for s in spectra if s.match):
        if psm.charge > max(2, int(psm.match.peptide.mass // 800) + 1):
            is_first = psm.match.peptide.sequence == first.sequence
            factor = 4 if is_first else 2 ** random.normal(0, 0.2)
            light_mz = psm.precursor_mz
            for scan in (s for s in spectra if not s.match and abs(s.rt_s - psm.rt_s) < 50):
                offset_da = (scan.mz - light_mz) * psm.charge
                scan.intensity[(offset_da > 6.5) & (offset_da < 16.5)] *= factor
    store = isostore.open(tmp_path / "store")
    store.ingest(*write_run(tmp_path, "a", spectra), label="silac2")
    store.quantify()
    assert 0.07 < rows(store, "SELECT charge_sd FROM ms1_calibrations")[0][0] < 0.25
    assert accuracy(store, "default", simulated_truth(truths)).covered >= 0.85
    query = "SELECT has_flag(flag, 'charge_conflict'), log2_se > 0.9 FROM ion_ratios"
    assert rows(store, f"{query} WHERE sequence = '{first.sequence}'") == [(True, True)] * 2
