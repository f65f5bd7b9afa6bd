"""`quantify` on simulated isobaric runs whose answers are known."""

import numpy as np
import pytest

from isostore.errors import OptionError
from tests.isobaric.runs import Run, ingested, precursor_mz, rows, write_csv
from tests.spectra.writing import term

TAG = "[iTRAQ4plex]-"
TABLE = ("run", "peptide", "protein", "charge", "114", "115", "116", "117")


def ions(store, channel="115"):
    query = "SELECT peptidoform, intensity, is_usable, flag FROM ion_quantities"
    return {
        name: tuple(rest) for name, *rest in rows(store, f"{query} WHERE channel = '{channel}'")
    }


@pytest.fixture(scope="module")
def filtered(tmp_path_factory):
    run, impure = Run("itraq4"), precursor_mz(TAG + "MESSYR")
    survey = [(impure, 30), (impure + 0.3, 70)]
    run.scan(1, survey)
    run.ms2([100, 200, 300, 400], TAG + "GLEANR")
    run.ms2([10, 20, 30, 40], TAG + "GLEANR")
    run.ms2([9000, 9900, 9900, 9900], TAG + "GLEANR")
    run.ms2([9000, 9900, 9900, 9900], TAG + "SATR")
    run.ms2([1, 3, 2, 2], TAG + "WEAKR")
    run.ms2([100, 110, 100, 100], TAG + "MESSYR")
    run.ms2([100, 120, 100, 100], "NAKEDR")
    run.ms2([100, 130, 100, 100], TAG + "SHAREDR", "P1;P2")
    run.ms2([100, 140, 100, 100], TAG + "SECNDR", "P2")
    run.ms2([100, 0, 100, 100], TAG + "GAPR")
    run.ms2([0, 150, 100, 100], TAG + "TPLESSR")
    run.ms2([], TAG + "SILENTR")
    run.ms2([5, 6, 7, 8])
    run.scan(1, survey)
    run.matches.append(("run", 999, TAG + "LSTR", 2, "P1"))
    folder = tmp_path_factory.mktemp("filtered")
    store = ingested(folder, *run.write(folder), label="itraq4")
    store.quantify(min_purity=0.5, saturation=5000, low_intensity=5)
    return store


def test_each_filter_leaves_its_flag_and_no_gap(filtered):
    assert ions(filtered) == {
        "GLEANR": (220, True, "spectra_filtered"),
        "SATR": (9900, False, "saturated"),
        "WEAKR": (3, False, "low_intensity"),
        "MESSYR": (110, False, "low_purity"),
        "NAKEDR": (120, False, "unlabelled"),
        "SHAREDR": (130, True, "shared"),
        "SECNDR": (140, True, None),
        "GAPR": (None, True, "not_detected"),
        "TPLESSR": (150, True, None),
        "SILENTR": (None, False, "no_reporters"),
        "LSTR": (None, False, "unlinked"),
    }
    assert rows(filtered, "SELECT count(*), count(raw_intensity) FROM reporter_intensities") == [
        (52, 46)
    ]


def test_ratios_are_over_the_reference(filtered):
    query = "SELECT sequence, ratio, flag FROM ion_ratios WHERE channel = '115'"
    found = {name: tuple(rest) for name, *rest in rows(filtered, query)}
    assert found["GLEANR"][0] == 2
    assert found["TPLESSR"] == (None, "no_reference")


def test_the_views_show_fill_and_saturation(filtered):
    fill = rows(filtered, "SELECT channel, fill_rate * 13, median_mz_error FROM reporter_channels")
    assert fill == [("114", 11, 0), ("115", 11, 0), ("116", 12, 0), ("117", 12, 0)]
    query = (
        "SELECT intensity_from, 2 ** median_log2_ratio FROM reporter_scatter WHERE channel = '117'"
    )
    ratios = dict(rows(filtered, query))
    assert (ratios[128], ratios[8192]) == pytest.approx((4, 1.1))


def test_a_bad_limit_is_refused(filtered):
    with pytest.raises(OptionError, match="--low-intensity"):
        filtered.quantify(low_intensity="auto")


def test_ms3_reporters_go_to_the_ms2_that_they_name(tmp_path):
    run = Run("tmt10")
    first, second, _ = (run.ms2([9] * 10, f"[TMT6plex]-{p}") for p in ("AAAR", "CCCR", "DDDR"))
    run.ms3(range(21, 31), parent=second)
    run.ms3(range(11, 21), parent=first)
    run.ms3([1] * 10, parent=first)
    store = ingested(tmp_path, *run.write(tmp_path), label="tmt10")
    store.quantify()
    assert ions(store, "127N") == {
        "AAAR": (12, True, None),
        "CCCR": (22, True, None),
        "DDDR": (None, False, "no_reporters"),
    }


def test_purity_is_interpolated_within_one_faims_voltage(tmp_path):
    run, low, high = Run("itraq4"), term(1001581, -45), term(1001581, -65)
    run.scan(1, [(500, 60), (500.5017, 20), (500.8, 20), (501.2, 999)], terms=low)
    run.ms2([1, 2, 3, 4], terms=low)
    run.scan(1, [(500, 1), (500.8, 999)], terms=high)
    run.ms2([1, 2, 3, 4], offsets=(), terms=low)
    run.scan(1, [(500, 40), (500.8, 60)], terms=low)
    store = ingested(tmp_path, *run.write(tmp_path), label="itraq4")
    store.quantify()
    query = "SELECT purity, intensity FROM reporter_intensities WHERE channel = '117'"
    assert rows(store, query) == [(pytest.approx(0.75 * 0.8 + 0.25 * 0.4), 4), (None, 4)]


def test_a_wrong_plex_is_noticed(tmp_path, caplog):
    files = []
    for real in ("itraq4", "tmt10", "tmt6", "tmtpro16"):
        run = Run(real, f"a_{real}")
        impurities = [(mz + 1.003355, 70) for mz in run.targets[-2:]]
        run.scan(2, [*((mz, 1000) for mz in run.targets), *impurities])
        files += run.write(tmp_path)
    unlabelled = Run("tmt10", "b")
    unlabelled.ms2([0, 0, 500])
    ingested(tmp_path, *files, *unlabelled.write(tmp_path), label="tmt10").quantify()
    doubts = [text for text in caplog.messages if "looks wrong" in text]
    expected = (
        "a_itraq4: there are reporters at 114, 115, 116, 117, which tmt10 lacks. Is --label itraq4",
        "a_tmt6: 127C, 128N, 129C, 130N of tmt10 got no more signal than impurities would give. "
        "Is --label tmt6",
        "131C, 132N, 132C, 133N, 133C, 134N, which tmt10 lacks. Is --label tmtpro16",
        "b: the fragment spectra show no reporters of tmt10",
    )
    for text, doubt in zip(expected, doubts, strict=True):
        assert text in doubt


def test_a_users_label_with_empty_and_norm_channels(tmp_path, caplog):
    label = tmp_path / "mine.toml"
    label.write_text(
        'kind = "isobaric"\n[channels]\nz = {mz = 202.1}\na = {mz = 200.1}\nb = {mz = 204.1}\n'
    )
    run = Run(label)
    run.ms2([30, 10, 0], "AAAR")
    lines = [
        ("s1", "run", "z", "A"),
        ("pool", "run", "a", "Norm"),
        ("nothing", "run", "b", "Empty"),
    ]
    design = write_csv(tmp_path / "design.csv", ("sample", "run", "channel", "condition"), lines)
    store = ingested(tmp_path, *run.write(tmp_path), label=label, design=design)
    store.quantify()
    assert rows(store, "SELECT channel, reference, ratio FROM ion_ratios") == [("z", "a", 3)]
    assert ions(store, "b") == {"AAAR": (None, False, "empty_channel")}
    assert "looks wrong" not in caplog.text


def test_a_certificate_is_undone_in_spectra_and_in_tables(tmp_path, caplog):
    mixing = 0.9 * np.eye(4) + 0.08 * np.eye(4, k=-1) + 0.02 * np.eye(4, k=1)
    lot = write_csv(tmp_path / "lot.csv", ("Tag", "-1", "+1"), [(c, 2, 8) for c in TABLE[4:]])
    seen = mixing @ [1000, 0, 10, 500]
    run = Run("itraq4")
    run.ms2(seen, "AAAR")
    table = write_csv(tmp_path / "table.csv", TABLE, [("other", "AAAR", "P1", 2, *seen)])
    store = ingested(tmp_path, *run.write(tmp_path), table, label="itraq4")
    store.quantify(impurities=lot)
    found = rows(store, "SELECT intensity FROM ion_quantities ORDER BY run, channel")
    assert [value for (value,) in found] == pytest.approx([1000, None, 10, 500] * 2)
    assert "No impurity correction" not in caplog.text
    store.quantify()
    assert "No impurity correction" in caplog.text
    assert rows(store, "SELECT bool_and(intensity = raw_intensity) FROM reporter_intensities") == [
        (True,)
    ]


def test_rows_of_a_table_that_share_a_psm_name_all_count(tmp_path):
    lines = [("r", "AAAR", "P1", 2, 1, 2, 3, 4, "x"), ("r", "AAAR", "P1", 2, 10, 20, 30, 40, "x")]
    store = ingested(
        tmp_path, write_csv(tmp_path / "t.csv", (*TABLE, "psm"), lines), label="itraq4"
    )
    store.quantify()
    assert ions(store) == {"AAAR": (22, True, None)}


def peptide(number):
    return "".join("ADEFGHLNPQ"[int(digit)] for digit in f"{number:04}") + "R"


def test_standard_errors_cover_the_truth(tmp_path):
    random, lines = np.random.default_rng(0), []
    for ion in range(1200):
        for _ in range(1 + ion % 3):
            true = 10 ** random.uniform(2, 5) * np.array([1, 2, 1, 0.5])
            seen = true * 2 ** random.normal(0, np.sqrt(0.05**2 + 10 / true))
            lines.append(("r", peptide(ion), f"P{ion}", 2, *seen))
    store = ingested(tmp_path, write_csv(tmp_path / "t.csv", TABLE, lines), label="itraq4")
    store.quantify()
    query = (
        "SELECT avg((abs(log2(ratio) - 1) < 1.96 * log2_se)::INT), count(log2_se) FROM ion_ratios"
    )
    assert rows(store, query + " WHERE channel = '115'") == [(pytest.approx(0.95, abs=0.03), 1200)]


@pytest.mark.parametrize("has_reference", [True, False])
def test_fractions_and_plexes_join_into_true_fold_changes(tmp_path, has_reference):
    """Protein 0 is fourfold in B. Loading differs by channel, and ion response by run."""
    random, lines, design = np.random.default_rng(1), [], []
    conditions = ["Norm" if has_reference else "Empty", "A", "B", "A"]
    for plex in range(3):
        loading = random.uniform(0.5, 2, 4)
        for fraction in (1, 2):
            run = f"p{plex}f{fraction}"
            for channel, condition in zip(TABLE[4:], conditions, strict=True):
                design.append((f"p{plex}_{channel}", run, channel, condition, fraction))
            for ion in np.flatnonzero(random.random(200) < 0.6):
                true = np.array([2, 1, 4, 1]) if ion < 5 else np.ones(4)
                seen = 10 ** random.uniform(3, 5) * loading * true * random.lognormal(0, 0.005, 4)
                lines.append((run, peptide(ion), f"P{ion // 5}", 2, *seen))
    header = ("sample", "run", "channel", "condition", "fraction")
    store = ingested(
        tmp_path,
        write_csv(tmp_path / "t.csv", TABLE, lines),
        label="itraq4",
        design=write_csv(tmp_path / "design.csv", header, design),
    )
    store.quantify()
    for options in ({}, {"method": "multiq", "normalize": "gaussian"}):
        store.summarize(**options)
        query = "SELECT log2_abundance FROM protein_quantities WHERE protein = 'P0'"
        found = np.array(rows(store, query + " AND sample NOT LIKE '%114' ORDER BY sample")).ravel()
        np.testing.assert_allclose(found - found[0], [0, 2, 0] * 3, atol=0.04)
