"""True and false calls on the public sets with known changes, at q < 0.05 within each contrast.

Calls are summed over all pairs of conditions. A call is true if the protein changes, and in the
direction found. Groups that mix spiked and background proteins have no truth, and are not counted.
Everything but the method named is at its default.
"""

from __future__ import annotations

from benchmarks.harness import DATA, print_table, scratch
from tests.support.spike_ins import count_calls, null_calls, summarized

META_METHODS = [
    {"method": "moderated"},
    {"method": "fixed"},
    {"method": "dl"},
    {"method": "reml"},
    {"method": "reml", "knapp_hartung": True},
]


def _row(name: str, method: str, calls: tuple[int, int]) -> list[object]:
    return [name, method, *calls, f"{calls[1] / max(sum(calls), 1):.1%}"]


def main() -> None:
    """Print the calls of every method of `compare` and `meta`."""
    stores, rows = scratch("spike_ins"), []
    for name in ("ionstar", "cptac6", "tmt_5plexes", "dia_spikeins"):
        store = summarized(stores / name, DATA / name)
        for method in ("moderated", "mixed", "ions"):
            store.compare(method=method)
            rows.append(_row(name, method, count_calls(store, DATA / name)))
        if name == "ionstar":
            rows.append(
                ["ionstar, 15 splits of replicates", "moderated", 0, sum(null_calls(store)), ""]
            )
    store = summarized(stores / "labs", DATA / "cptac6", "design_three_studies.csv")
    store.compare()
    for options in META_METHODS:
        store.meta(**options)
        method = options["method"] + ", Knapp-Hartung" * ("knapp_hartung" in options)
        calls = count_calls(store, DATA / "cptac6", "meta_effects")
        rows.append(_row("cptac6 as three studies", f"meta {method}", calls))
    print_table("Calls at q < 0.05", ["set", "method", "true", "false", "share false"], rows)


if __name__ == "__main__":
    main()
