"""The SQL functions around the MS1 fits: labels, settings and main isotopes."""

import json

import numpy as np
import pyarrow as pa
import pytest

import isostore
from isostore.chemistry.isotopes import main_peaks
from isostore.errors import QueryError
from isostore.kernels.multiplets.settings import Calibration
from isostore.store.definitions import definitions
from isostore.udfs.envelopes import CALIBRATION_FIELDS
from isostore.udfs.multiplets import apply_label


def columns(*texts):
    return [pa.array([text], pa.string()) for text in texts]


@pytest.mark.parametrize(
    ("peptide", "label", "channel", "expected"),
    [
        ("AM[Oxidation]K", "silac2", "heavy", "AM[Oxidation]K[Label:13C(6)15N(2)]"),
        ("AKR[Label:13C(6)15N(4)]", "silac2", "light", "AKR"),
        ("[Dimethyl]-AK[Dimethyl]", "dimethyl3", "medium", "[Dimethyl:2H(4)]-AK[Dimethyl:2H(4)]"),
        ("AGR", "o18", "heavy", "AGR-[Label:18O(2)]"),
        (None, "silac2", "heavy", None),
    ],
)
def test_apply_label(peptide, label, channel, expected):
    assert apply_label(*columns(peptide, label, channel)).to_pylist() == [expected]


def test_apply_label_names_the_channels_on_a_wrong_one():
    with pytest.raises(QueryError, match="Choose from light, heavy"):
        apply_label(*columns("AK", "silac2", "medium"))


def test_the_calibrations_table_has_the_fields_of_the_dataclass():
    columns = {column.name: column.type for column in definitions()["ms1_calibrations"].columns}
    keys = ("study", "run", "label", "channels", "charge_sd", "analysis_id")
    assert {name: kind for name, kind in columns.items() if name not in keys} == CALIBRATION_FIELDS


def test_a_multiplet_without_the_fields_on_proline_still_fits(tmp_path):
    store = isostore.open(tmp_path / "store")
    (tmp_path / "psms.csv").write_text("run,scan,peptide,charge\na,1,AAK,2\n")
    store.ingest(tmp_path / "psms.csv")
    query = """
        SELECT envelope_fit([], struct_update(m, channels := [
            {'channel': c.channel, 'heavy_atoms': c.heavy_atoms, 'deuterium': c.deuterium,
             'mz': c.mz, 'share': c.share} FOR c IN m.channels
        ]), 10, NULL).n_scans
        FROM (SELECT multiplet('APK', 2, 'silac2') AS m)"""
    assert store.sql(query).fetchall() == [(0,)]


def test_the_reach_comes_from_the_settings_of_any_method():
    envelope = {"offset_ppm": -4, "ppm_per_mz": 0.005, "drift_rt_s": [1, 2], "drift_ppm": [1, -2]}
    assert Calibration.reach_ppm_of(json.dumps(envelope | {"purity": None})) == 4 + 6 + 2 + 35
    assert Calibration.reach_ppm_of({"tolerance_ppm": 50, "elution": "fixed"}) == 50
    assert Calibration.reach_ppm_of(None) == 35
    with pytest.raises(QueryError, match="no setting 'elution'"):
        Calibration.from_json('{"elution": "fixed"}')


def test_main_peaks_are_the_tallest_and_those_between():
    shares = np.array([[0.2, 0.5, 0.3, 0.0], [0.45, 0.05, 0.4, 0.1]])
    marked = main_peaks(shares, np.array([0.75, 0.75]))
    assert marked.tolist() == [[False, True, True, False], [True, True, True, False]]
