"""The scans that kernels get straight from Parquet are those that SQL gives."""

import numpy as np
import pytest

import isostore
from isostore.errors import StoreError
from isostore.pipeline.quantifiers.ms1.scans import ScanReader, scan_times
from isostore.store.ms1_runs import ms1_runs
from isostore.store.session import Session
from isostore.store.snapshot import Snapshot
from tests.spectra.writing import document, spectrum, term

CENTROID, PROFILE, NEGATIVE, POSITIVE, FAIMS = 1000127, 1000128, 1000129, 1000130, 1001581
BY_SQL = """
    SELECT _scan(spectra) FROM spectra
    WHERE ms_level = 1 AND rt_s BETWEEN $start_s AND $end_s AND polarity = 1
        AND faims_cv IS NOT DISTINCT FROM $faims_cv::DOUBLE
    ORDER BY rt_s, spectrum_index"""


def mixed_run(folder, monkeypatch, modes):
    """Scans of two voltages and none, and both polarities, out of order and in many row groups."""
    rng, scans = np.random.default_rng(len(modes)), []
    for number in range(200):
        size, voltage = rng.integers(12), rng.choice([-45, -65, 0])
        terms = term(rng.choice(modes)) + term(rng.choice([POSITIVE, POSITIVE, NEGATIVE]))
        scans.append(
            spectrum(
                f"scan={number + 1}",
                time=None if number == 7 else number // 2 + rng.choice([0, 0, 0, 30]),
                mz=500 + 0.002 * np.arange(size),
                intensity=rng.integers(5, size=size),
                terms=terms + (term(FAIMS, voltage) if voltage else ""),
            )
        )
    (folder / "run.mzML").write_text(document(*scans))
    monkeypatch.setattr("isostore.readers.spectra.records.GROUP_ROWS", 9)
    monkeypatch.setattr("isostore.store.parquet.PEAK_GROUP_BYTES", 1)
    isostore.open(folder / "store").ingest(folder / "run.mzML")
    return Snapshot.load(folder / "store")


@pytest.mark.parametrize("modes", [[CENTROID], [PROFILE, PROFILE], [CENTROID, CENTROID, PROFILE]])
def test_any_stretch_of_time_in_any_order(tmp_path, monkeypatch, modes):
    snapshot, n_read = mixed_run(tmp_path, monkeypatch, modes), 0
    with ms1_runs(snapshot)[0].opened() as file:
        assert file.num_row_groups > 10
    with Session(snapshot) as db:
        assert list(scan_times(db)) == [-65, -45, None]
        for faims_cv in scan_times(db):
            reader = ScanReader(db, faims_cv)
            for start_s, end_s in [(0, 20), (15, 60), (15, 15), (500, 600), (-1, 500), (3, 9)]:
                expected = db.column(BY_SQL, start_s=start_s, end_s=end_s, faims_cv=faims_cv)
                assert reader.read(start_s, end_s).to_pylist() == [expected]
                n_read += len(expected)
    assert n_read > 200


def test_a_file_that_is_damaged_between_two_reads_is_named(tmp_path, monkeypatch):
    snapshot = mixed_run(tmp_path, monkeypatch, [CENTROID])
    with Session(snapshot) as db:
        reader = ScanReader(db, None)
    ms1_runs(snapshot)[0].spectra_path.write_bytes(b"no Parquet")
    with pytest.raises(StoreError, match=r"spectra of run\) is missing or damaged"):
        reader.read(0, 100)
