"""Ions are measured over ion mobility frames, within their own peak of mobility."""

from dataclasses import replace

import pytest

from tests.scans.acquiring import (
    Sample,
    Scan,
    identified,
    ingested,
    quantified,
    random_ions,
    twin,
    worst_error,
)

IONS = random_ions(12)
FIRST = IONS[0]
TWIN = twin(FIRST, height=5 * FIRST.height, mobility=FIRST.mobility + 0.08)
"""It has the m/z and the time of the first ion."""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """No PSM has a mobility."""
    sample = Sample(IONS)
    layouts = ("combined", "scans", "combined_unstated", "scans_unstated")
    runs = {layout: sample.frames(layout) for layout in layouts}
    runs |= {"plain": sample.cycles(Scan()), "timed": sample.frames("scans", step_s=0.002)}
    return ingested(tmp_path_factory.mktemp("frames"), runs, identified(IONS))


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """Run `shifted` has another mobility scale. It and `scans` lack the first ion's PSM."""
    sample, others = Sample([*IONS, TWIN]), [*IONS[1:], TWIN]
    runs = {"combined": sample.frames("combined"), "scans": sample.frames("scans")}
    runs["shifted"] = sample.frames("combined", scale=1.07)
    psms = {"combined": identified([FIRST, *others], 1.01), "scans": identified(others, 0.99)}
    psms["shifted"] = identified(others, 1.07)
    return ingested(tmp_path_factory.mktemp("twins"), runs, psms)


@pytest.mark.parametrize("method", ["window", "envelope"])
def test_frames_give_the_areas_of_plain_scans(store, method):
    areas, said = quantified(store, method=method, transfer=False)
    errors = {run: worst_error(areas, run) for run, *_ in areas}
    assert len(errors) == 6
    assert max(errors.values()) < 0.02, errors
    assert [text.split()[1] for text in said if "ingest it again" in text] == ["scans_unstated"]


def test_a_published_method_reads_whole_peaks(tmp_path):
    ions = [replace(ion, heavy_ratio=0.5) for ion in IONS]
    runs = {"plain": Sample(ions).cycles(Scan()), "combined": Sample(ions).frames("combined")}
    store = ingested(tmp_path, runs, identified(ions, 1), label="silac2")
    assert worst_error(quantified(store, method="monoisotopic")[0], "combined") < 0.02


def test_ions_of_one_mz_and_time_are_told_apart_and_transferred(twins):
    areas, _ = quantified(twins)
    for run in ("combined", "scans", "shifted"):
        for ion in (*IONS, TWIN):
            assert areas[run, ion.peptide, "none"] == pytest.approx(ion.area, rel=0.02), run
    observed = f"SELECT sum(observed) * 1.5 FROM ion_peaks('scans', '{FIRST.peptide}', 2)"
    assert twins.sql(observed).fetchall()[0][0] == pytest.approx(FIRST.area, rel=0.02)


def test_an_absent_ion_is_not_matched_to_one_of_another_mobility(tmp_path):
    runs = {"a": Sample(IONS).frames("combined"), "b": Sample([*IONS[1:], TWIN]).frames("combined")}
    psms = {"a": identified(IONS, 1), "b": identified(IONS[6:], 1)}
    areas, _ = quantified(ingested(tmp_path, runs, psms))
    assert {peptide for (run, peptide, _), area in areas.items() if run == "b" and area} == {
        ion.peptide for ion in IONS[1:]
    }


def test_a_mobility_in_another_unit_is_not_used(tmp_path):
    runs = {"a": Sample(IONS).frames("combined")}
    areas, _ = quantified(ingested(tmp_path, runs, identified(IONS, 30)))
    assert areas["a", FIRST.peptide, "none"] == pytest.approx(FIRST.area, rel=0.02)


@pytest.mark.parametrize("run", ["combined", "scans"])
def test_xic_sums_frames_within_a_range_of_mobility(twins, run):
    query = (
        f"SELECT count(*), sum(intensity) FROM xic('{run}', {FIRST.mz}, 20, mobility_high := {{}})"
    )
    ((n_frames, both),) = twins.sql(query.format("NULL")).fetchall()
    ((_, first),) = twins.sql(query.format(FIRST.mobility + 0.04)).fetchall()
    assert (n_frames, both / first) == (100, pytest.approx(6, rel=0.01))


def test_deisotope_searches_whole_frames(store):
    store.deisotope()
    query = f"""
        SELECT run, sum(intensity) FROM isotope_clusters
        WHERE abs(monoisotopic_mz - {FIRST.mz}) < 0.01 AND charge = 2 GROUP BY run"""
    sums = dict(store.sql(query).fetchall())
    for run in ("combined", "scans", "timed"):
        assert sums[run] == pytest.approx(sums["plain"], rel=0.02)
