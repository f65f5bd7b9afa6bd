"""`deisotope` on a store, and its SQL."""

import pytest

import isostore
from isostore.chemistry import isotopes
from isostore.chemistry.masses import PROTON
from isostore.errors import IsostoreError
from tests.spectra.writing import document, precursor, spectrum, term

MASS = 2000.0


def ingested(folder, *spectra):
    (folder / "run.mzML").write_text(document(*spectra))
    store = isostore.open(folder / "store")
    store.ingest(folder / "run.mzML")
    return store


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    shares, offsets = isotopes.averagine_pattern(MASS, 5)
    mz = (MASS + offsets) / 2 + PROTON
    picks = [(mz[0], 2), (round(mz[1], 2), 0), (mz[2], 3), (mz[0] + 0.2, 2)]
    store = ingested(
        tmp_path_factory.mktemp("small"),
        spectrum(mz=mz, intensity=shares, terms=term(1000127)),
        *(spectrum(f"ms2 {pick}", 2, 2, precursors=precursor(*pick)) for pick in picks),
    )
    store.deisotope()
    return store


def test_precursors_get_their_monoisotopic_mass_and_charge(small):
    rows = small.sql(
        "SELECT round(monoisotopic_mass, 2), charge, isotope FROM corrected_precursors "
        "ORDER BY spectrum_index"
    ).fetchall()
    assert rows == [(MASS, 2, 0), (MASS, 2, 1), (MASS, 2, 2), (None, None, None)]


def test_the_macro_gives_what_the_table_holds(small):
    live = small.sql(
        "SELECT unnest(deisotope(mz, intensity, is_centroid), recursive := true) "
        "FROM spectra WHERE ms_level = 1"
    )
    stored = small.sql(f"SELECT {', '.join(live.columns)} FROM isotope_clusters")
    assert len(rows := live.fetchall()) == 1
    assert rows == stored.fetchall()
    assert small.sql("SELECT deisotope(NULL, NULL), deisotope([], [])").fetchall() == [([], [])]


def test_a_wrong_setting_in_sql_is_named(small):
    with pytest.raises(Exception, match="max_charge of 1 to 30"):
        small.sql("SELECT deisotope([1.0], [1.0], max_charge := 99)").fetchall()


def test_a_study_without_ms1_scans_is_told_so(tmp_path):
    with pytest.raises(IsostoreError, match=r"no MS1 scans.*--ms-level"):
        ingested(tmp_path, spectrum(level=2)).deisotope()


def test_the_parent_scans_of_simulated_silac_matches_have_their_clusters(data, tmp_path):
    store = isostore.open(tmp_path / "store")
    store.ingest(data / "spiked/silac2.mzML.gz", data / "spiked/silac2.pep.xml")
    store.deisotope()
    matches, found = store.sql("""
        SELECT count(*), count_if(c.charge = psms.charge
            AND abs(c.monoisotopic_mass / ((calc_mz - 1.007276) * psms.charge) - 1) <= 10e-6)
        FROM psms JOIN corrected_precursors AS c USING (run, spectrum_index)
    """).fetchall()[0]
    assert matches == 806
    assert found >= 0.95 * matches


def test_most_clusters_of_profile_scans_are_hardklors_too(data, tmp_path):
    store = isostore.open(tmp_path / "store")
    store.ingest(data / "deisotope/ms1_spectra.mzml")
    store.deisotope()
    ours, in_both = store.sql(f"""
        SELECT count(*), count(h.scan)
        FROM (FROM isotope_clusters JOIN spectra USING (spectrum_index)) AS c
        LEFT JOIN '{data}/deisotope/hardklor_clusters.csv' AS h
            ON c.scan = h.scan AND c.charge = h.charge
            AND abs(c.monoisotopic_mass / h.monoisotopic_mass - 1) <= 10e-6
    """).fetchall()[0]
    assert in_both >= max(200, 0.7 * ours)
