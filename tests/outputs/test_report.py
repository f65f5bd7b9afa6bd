import numpy as np
import pytest

import isostore
from tests.store.helpers import column, rows, table
from tests.support.simulated_sites import phosphoproteome
from tests.support.simulated_studies import design_of

MARKUP = "</script><img src=x onerror=alert(1)><b>bold</b>"
PLOTTED = "document.querySelector('#protein .js-plotly-plot')?.data?.at(-1).y"


def listed(page):
    return page.locator("table.choosable tbody td:first-child").all_inner_texts()


def test_search_sorting_and_choice_in_the_demo(demo_store, visit, tmp_path):
    page = visit(demo_store.report(tmp_path / "report.html"))
    page.click("nav button:text-is('pilot')")
    in_pilot = "FROM protein_effects WHERE study = 'pilot'"
    assert listed(page)[0] == column(demo_store, f"SELECT protein {in_pilot} ORDER BY p_value")[0]
    page.click("th:text-is('log2 FC')")
    assert listed(page)[0] == "SIM008"  # simulated to fall the most

    page.fill("input[type=search]", "sim01")
    assert sorted(listed(page)) == [f"SIM01{n}" for n in range(10)]
    page.click("td:text-is('SIM012')")
    assert page.inner_text("#protein h2") == "SIM012"
    stored = column(
        demo_store,
        "SELECT log2_abundance FROM protein_quantities "
        "WHERE study = 'pilot' AND protein = 'SIM012' ORDER BY sample",
    )
    assert page.wait_for_function(PLOTTED).json_value() == pytest.approx(stored, abs=0.006)
    ions = rows(demo_store, "FROM ion_selection WHERE study = 'pilot' AND protein = 'SIM012'")
    assert page.locator("#protein tbody tr").count() == len(ions)
    page.wait_for_selector("#protein .ytick:has-text('silac')")  # the forest plot

    page.click("nav button:text-is('Across studies')")
    page.wait_for_selector("#protein .ytick:has-text('pooled')")
    assert "Benjamini-Hochberg" in page.inner_text("section:last-child")
    assert page.problems == []


def test_names_with_markup_stay_text(visit, tmp_path):
    rng = np.random.default_rng(0)
    samples = [f"<i>{n}</i>" for n in range(6)]
    lines = [
        f"{protein},{peptide}{'A' * p}K,{sample},{rng.lognormal(10, 0.1)}"
        for p, protein in enumerate([MARKUP, "P1", "P2"])
        for peptide in ("PEPTIDE", "SAMPLE")
        for sample in samples
    ]
    design = [f"{sample},<u>{n // 3}</u>" for n, sample in enumerate(samples)]
    report = isostore.open(tmp_path / "<s>store").run(
        table(tmp_path / "q.csv", "protein,peptide,sample,intensity", *lines),
        design=table(tmp_path / "d.csv", "sample,condition", *design),
        study=MARKUP,
    )
    page = visit(report)
    page.fill("input[type=search]", "onerror")
    assert listed(page) == [MARKUP]
    page.click("table.choosable tbody tr")
    assert page.inner_text("#protein h2") == MARKUP
    page.wait_for_function(PLOTTED)
    assert page.locator("#protein .xtick").all_text_contents() == samples
    assert page.locator("img, s, u, i").count() == 0
    assert page.problems == []


def test_a_store_with_nothing_analysed_has_a_report(visit, tmp_path):
    store = isostore.open(tmp_path / "store")
    store.ingest(table(tmp_path / "d.csv", "run,sample", "a,b"))
    page = visit(store.report())
    assert "isostore summarize" in page.inner_text("main")
    assert page.problems == []


def test_the_methods_paragraph_says_where_the_protein_groups_came_from(tmp_path):
    store = isostore.open(tmp_path / "store")
    store.ingest(table(tmp_path / "ids.csv", "run,peptide,charge,scan,protein", "r,AAAAK,2,1,A"))
    assert "grouped by parsimony" in store.report().read_text(encoding="utf-8")
    protein = '<protein protein_name="A" unique_stripped_peptides="AAAAK" probability="1"/>'
    groups = f"<protein_summary><protein_group>{protein}</protein_group></protein_summary>"
    store.ingest(table(tmp_path / "r.prot.xml", groups))
    page = store.report().read_text(encoding="utf-8")
    assert "grouped as in the protXML file" in page
    assert "grouped by parsimony" not in page


def test_sites_can_be_searched_and_drawn(visit, tmp_path):
    design = design_of("AAABBB")
    truth = phosphoproteome(design, 20)
    store = truth.store(tmp_path, design)
    store.sites()
    page = visit(store.report())
    page.fill("input[aria-label='Search sites']", "P00002")
    assert [name[:7] + name[8:] for name in listed(page)] == [f"P00002 {truth.position[2]}"]
    page.click("table.choosable tbody td")
    query = "SELECT log2_abundance FROM site_quantities WHERE protein = 'P00002' ORDER BY sample"
    plotted = page.wait_for_function(PLOTTED.replace("#protein", "#site")).json_value()
    assert plotted == pytest.approx(column(store, query), abs=0.006)
    assert "Kohler" in page.inner_text("section:last-child")
    assert page.problems == []
