"""The report of 5,000 simulated proteins in 100 samples: writing it, and using it in Chromium."""

from __future__ import annotations

import shutil
import time
from collections.abc import Callable

from playwright.sync_api import sync_playwright

from benchmarks import harness
from tests.support.simulated_studies import design_of, ingested, simulate

DRAWN = "document.querySelector('#protein .js-plotly-plot .scatterlayer .trace')"


def main() -> None:
    folder, design = harness.scratch("report"), design_of("AB" * 50)
    store = ingested(folder, design, simulate(design, 5000, n_changed=300))
    store.summarize()
    store.compare()
    path = folder / "report.html"
    written = harness.measure(harness.isostore("report", store.path, "--output", path))
    rows = [("write the file", written.wall_s)]
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(offline=True)
        actions: dict[str, Callable[[], object]] = {
            "open it, with every chart drawn": lambda: page.goto(path.as_uri()),
            "search": lambda: page.fill("input[type=search]", "P042"),
            "sort": lambda: page.dispatch_event("th:text-is('log2 FC')", "click"),
            "choose a protein": lambda: page.dispatch_event("table.choosable tbody tr", "click"),
        }
        for name, act in actions.items():
            start = time.perf_counter()
            act()
            page.wait_for_function(DRAWN)
            rows.append((name, time.perf_counter() - start))
    title = f"The report of 5,000 proteins in 100 samples ({harness.size_mb(path):.0f} MB)"
    harness.print_table(title, ["", "s"], rows)


if __name__ == "__main__":
    main()
