"""XPRESS results in a copy of the source pepXML."""

import gzip
import io
import re
import shutil

import numpy as np
import pytest

from isostore.errors import InputError, OptionError
from isostore.outputs.exports.xpress import Annotator
from tests.isobaric.runs import ingested, rows

ADDED = re.compile(r'<analysis_(\w+) analysis="xpress".*?</analysis_\1>\s*', re.DOTALL)


def results(path):
    """By scan, each annotated hit's mass and XPRESS result, as pyteomics reads them."""
    from pyteomics import pepxml

    with pepxml.read(str(path)) as queries:
        return {
            query["start_scan"]: (hit["calc_neutral_pep_mass"], analysis["xpressratio_result"])
            for query in queries
            for hit in query["search_hit"]
            for analysis in hit["analysis_result"]
            if analysis["analysis"] == "xpress"
        }


@pytest.fixture(scope="module")
def triplex(data, tmp_path_factory):
    """The first 60 matches of a spiked run, whose pepXML has since been moved."""
    folder = tmp_path_factory.mktemp("triplex")
    lines = (data / "spiked/mtraq3.pep.xml").read_text().splitlines(keepends=True)
    source = folder / "search.pep.xml"
    source.write_text("".join(lines[:64]) + "</msms_run_summary>\n</msms_pipeline_analysis>\n")
    store = ingested(folder, data / "spiked/mtraq3.mzML.gz", source, label="mtraq3")
    store.quantify()
    return store, source.rename(tmp_path_factory.mktemp("moved") / source.name)


@pytest.mark.parametrize("heavy", [None, "medium"])
def test_pyteomics_reads_light_over_heavy(triplex, tmp_path, heavy):
    store, source = triplex
    [path] = store.export("pepxml", tmp_path / "out.pep.xml", source=source, heavy_channel=heavy)
    expected = rows(
        store,
        f"""SELECT DISTINCT scan, ratio, l.intensity, h.intensity FROM matches
        JOIN ion_ratios AS r USING (sequence, charge)
        JOIN ion_quantities AS l USING (sequence, charge)
        JOIN ion_quantities AS h USING (sequence, charge)
        WHERE r.channel = '{heavy or "heavy"}' AND h.channel = r.channel AND l.channel = 'light'
            AND l.is_usable AND h.is_usable AND l.intensity * h.intensity * ratio > 0""",
    )
    found = results(path)
    assert len(found) == len(expected) > 50
    for scan, ratio, light_area, heavy_area in expected:
        mass, result = found[scan]
        light, other = map(float, result["ratio"].split(":"))
        assert [float(result["decimal_ratio"]), light / other] == pytest.approx([1 / ratio] * 2)
        assert (float(result["light_area"]), float(result["heavy_area"])) == (
            light_area,
            heavy_area,
        )
        assert 0 < int(result["light_firstscan"]) < int(result["light_lastscan"])
        masses = np.linspace(float(result["light_mass"]), float(result["heavy_mass"]), 3)
        assert heavy or np.abs(masses - 1.00728 - mass).min() < 0.002
    assert ADDED.sub("", path.read_text()) == source.read_text()


def test_the_source_is_found_by_its_content_and_kept(triplex, tmp_path):
    store, source = triplex
    other = tmp_path / source.name
    other.write_text(source.read_text().replace("3.5", "3.6"))
    for hints in ((), other):
        with pytest.raises(InputError, match=r"no longer there.*--source"):
            store.export("pepxml", tmp_path / "out.pep.xml", source=hints)
    with pytest.raises(OptionError, match="is an input"):
        store.export("pepxml", source, source=source)
    renamed = shutil.copy(source, tmp_path / "renamed.xml")
    [packed] = store.export("pepxml", tmp_path / "out.pep.xml.gz", source=renamed)
    [plain] = store.export("pepxml", tmp_path / "folder", source=source.parent)
    assert plain.name == "search.xpress.pep.xml"
    assert gzip.decompress(packed.read_bytes()) == plain.read_bytes()


def annotated(text, chunk):
    file, data = io.BytesIO(), text.encode()
    annotator = Annotator(file, {}, "t", lambda run, query, hit: {"of": run + hit["peptide"]})
    annotator.copy(data[at : at + chunk] for at in range(0, len(data), chunk))
    return file.getvalue().decode().partition("?>")[2]


@pytest.mark.parametrize("chunk", [1, 7, 10_000])
def test_results_go_where_the_schema_wants_them(chunk):
    old = '<p:analysis_result analysis="xpress"><p:xpressratio_result/></p:analysis_result>'
    text = (
        '<p:msms_pipeline_analysis xmlns:p="x"><p:analysis_summary analysis="xpress"/>'
        '<p:msms_run_summary base_name="é"><p:search_summary><p:parameter/></p:search_summary>'
        '<p:spectrum_query><p:search_hit peptide="A"/>'
        '<p:search_hit peptide="B"><p:s/></p:search_hit>'
        f'<p:search_hit peptide="C"><!-- c -->{old}<p:parameter/></p:search_hit>'
        f'<p:search_hit peptide="D">{old}</p:search_hit>'
        "</p:spectrum_query></p:msms_run_summary></p:msms_pipeline_analysis>"
    )
    brief = re.sub(
        r'<p:analysis_(\w+) [^>]*>\n<p:xpressratio_\1(?: of="(\w+)")?[^>]*>\n</p:analysis_\1>\n',
        r"{\1\2}",
        annotated(text, chunk),
    )
    assert brief == (
        '<p:msms_pipeline_analysis xmlns:p="x">{summary}<p:msms_run_summary base_name="é">'
        "<p:search_summary><p:parameter/></p:search_summary>{timestamp}<p:spectrum_query>"
        '<p:search_hit peptide="A">{resultéA}</p:search_hit>'
        '<p:search_hit peptide="B"><p:s/>{resultéB}</p:search_hit>'
        '<p:search_hit peptide="C"><!-- c -->{resultéC}<p:parameter/></p:search_hit>'
        '<p:search_hit peptide="D">{resultéD}</p:search_hit>'
        "</p:spectrum_query></p:msms_run_summary></p:msms_pipeline_analysis>"
    )


def test_a_real_files_own_xpress_results_are_replaced(data):
    text = (data / "id_formats/pepxml/xtandem_tpp_xpress_dimethyl.pepXML").read_text()
    text = text.partition("?>")[2]
    copy = annotated(text, 4096)
    assert "decimal_ratio" in text
    assert "decimal_ratio" not in copy
    assert ADDED.sub("", copy) == ADDED.sub("", text)
