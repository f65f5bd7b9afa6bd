from dataclasses import replace

import numpy as np
import pytest

from isostore.errors import IsostoreError
from isostore.simulation.files import write_run
from isostore.simulation.instrument import Spectrum
from isostore.simulation.proteome import random_ions
from tests.label_free.studies import (
    INSTRUMENT,
    area,
    drifting_study,
    hidden_match_errors,
    ingested,
    judged_transfers,
    keyed,
    quantities,
    simulated_store,
    survey,
    unidentified,
    write_faims_run,
)


def transferred_to(store, run):
    return {key[1] for key in quantities(store, where=f"is_transferred AND run = '{run}'")}


def names(ions):
    return {ion.peptidoform for ion in ions}


@pytest.fixture(scope="module")
def ions():
    return random_ions(np.random.default_rng(5), 12)


@pytest.fixture(scope="module")
def drifting(tmp_path_factory):
    return drifting_study(tmp_path_factory.mktemp("drifting"), seed=1)


def test_false_transfers_stay_within_the_q_value(drifting):
    q_values, is_false = zip(*judged_transfers(*drifting), strict=True)
    assert len(q_values) > 250
    assert max(q_values) <= 0.05
    assert np.mean(is_false) <= 0.05


def test_a_run_without_identifications_gets_its_ions(drifting):
    store, truth = drifting
    known = {key[1:] for key, ion in truth.items() if ion.is_identified}
    found = quantities(store, where="intensity > 0")
    errors = [
        abs(np.log2(found.get(key, 1) / area(ion)))
        for key, ion in truth.items()
        if key[0] == "c" and key[1:] in known
    ]
    assert np.mean(np.array(errors) < 0.25) >= 0.9


def test_only_transfers_are_marked_and_have_q_values(drifting):
    store, truth = drifting
    marks = quantities(store, "is_transferred, transfer_q_value IS NOT NULL")
    identified = {key for key, ion in truth.items() if ion.is_identified}
    assert {key for key, mark in marks.items() if mark == (False, False)} == identified
    assert set(marks.values()) == {(False, False), (True, True)}


def test_hidden_bsa_matches_come_back(data, tmp_path):
    """All the ions that BSA1 shares are hidden, so only its scans can align it."""
    (errors,) = hidden_match_errors(tmp_path, data / "bsa", ["BSA1"])
    assert len(errors) >= 10
    assert np.mean(abs(errors) <= 0.25) >= 0.9


@pytest.mark.parametrize("method", ["envelope", "window"])
def test_transfers_reach_only_neighbouring_fractions(tmp_path, ions, method):
    runs = {"f9": ions, "f10": unidentified(ions), "f11": unidentified(ions)}
    design = [{"run": run, "sample": "s", "fraction": run.upper()} for run in runs]
    store = simulated_store(tmp_path, runs, design=design)
    store.quantify(method=method)
    assert transferred_to(store, "f10") == names(ions)
    assert not transferred_to(store, "f11")


def test_transfers_and_traces_stay_within_one_faims_voltage(tmp_path, ions):
    staying, moving, other = ions[:30], ions[30:36], ions[36:]
    faint = [replace(ion, height=ion.height / 5) for ion in staying]
    files = [
        write_faims_run(tmp_path, "a", {-45: staying + moving, -65: other + faint}),
        write_faims_run(tmp_path, "b", {-45: staying, -65: other + moving + faint}),
    ]
    store = ingested(tmp_path, files, {"a": ions})
    store.quantify()
    assert transferred_to(store, "b") == names(staying + other)
    found = quantities(store)
    assert [found["b", i.peptidoform, i.charge] for i in staying] == pytest.approx(
        [area(ion) for ion in staying], rel=0.15
    )


def test_a_labelled_pair_is_transferred_whole(tmp_path, ions):
    def pairs(ratio):
        return [replace(ion.heavy(), height=ion.height * ratio) for ion in ions]

    runs = {"a": unidentified(ions) + pairs(1), "b": unidentified(ions + pairs(3))}
    runs["b"] = [replace(ion, rt_s=ion.rt_s + 25) for ion in runs["b"]]
    store = simulated_store(tmp_path, runs, label="silac2")
    store.quantify()
    assert transferred_to(store, "b") == names(ions)
    ratios = store.sql("SELECT ratio FROM ion_ratios WHERE run = 'b'").fetchall()
    assert [ratio for (ratio,) in ratios] == pytest.approx([3] * len(ions), rel=0.15)


def test_a_blank_run_gets_nothing_and_is_named(tmp_path, ions, caplog):
    store = simulated_store(tmp_path, {"a": ions, "blank": []})
    store.quantify()
    assert {key[0] for key in quantities(store)} == {"a"}
    assert "Run blank has too few peaks in common" in caplog.text


def test_transfers_can_be_switched_off(tmp_path, ions):
    store = simulated_store(tmp_path, {"a": ions, "b": ions[:1] + unidentified(ions[1:])})
    store.quantify(transfer=False)
    assert len(quantities(store, where="intensity > 0")) == len(quantities(store)) == len(ions) + 1


def test_profile_scans_with_a_large_mass_offset(tmp_path, ions):
    def as_profile(scan):
        steps = np.arange(-4, 5)
        mz = np.outer(scan.mz, 1 + 5e-6 * steps).ravel()
        heights = np.outer(scan.intensity, np.exp(-0.5 * (steps / 1.3) ** 2) * (abs(steps) < 4))
        order = np.argsort(mz)
        return Spectrum(scan.rt_s, mz[order], heights.ravel()[order])

    instrument = replace(INSTRUMENT, offset_ppm=25, background_peaks=5)
    runs = {"a": ions, "b": ions[:24] + unidentified(ions[24:])}
    files = [write_run(tmp_path, r, [*map(as_profile, survey(ions, instrument))])[0] for r in runs]
    for path in files:
        text = path.read_text()
        path.write_text(text.replace('1000127" name="centroid', '1000128" name="profile'))
    store = ingested(tmp_path, files, runs)
    store.quantify()
    truth = {key: area(ion) for key, ion in keyed(runs).items()}
    assert quantities(store) == pytest.approx(truth, rel=0.15)


def test_a_run_without_ms1_scans_is_an_error(tmp_path, ions):
    fragments = Spectrum(ions[0].rt_s, np.array([200.0]), np.array([1.0]), 500.0, 2)
    store = ingested(tmp_path, write_run(tmp_path, "a", [fragments])[:1], {"a": ions[:1]})
    with pytest.raises(IsostoreError, match="Run a has no MS1 scans"):
        store.quantify()
