"""How often label-free transfers are right: on the real BSA runs, and on simulated ones."""

from __future__ import annotations

import logging
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import DATA, print_table, scratch
from tests.label_free.studies import drifting_study, hidden_match_errors, judged_transfers

BSA_RUNS = ("BSA1", "BSA2", "BSA3")
SEEDS = (11, 12, 13)
CONDITIONS = {
    "clean": {"isomers": 0},
    "half the ions have an isomer": {"isomers": 0.5},
    "crowded, unsteady times": {"isomers": 0, "strangers": 4000, "jitter_s": 2},
    "faint, unsteady times": {"isomers": 0, "scale": 0.02, "jitter_s": 2},
}


def simulated_rows() -> Iterator[list[object]]:
    """Counts for each condition, summed over the seeds."""
    for name, condition in CONDITIONS.items():
        judged, possible = [], 0
        for seed in SEEDS:
            store, truth = drifting_study(scratch("transfers"), seed, **condition)
            judged += judged_transfers(store, truth)
            known = {key[1:] for key, ion in truth.items() if ion.is_identified}
            possible += sum(k[1:] in known and not ion.is_identified for k, ion in truth.items())
        row: list[object] = [name, possible]
        for limit in (0.01, 0.05):
            is_false = [wrong for q, wrong in judged if q <= limit]
            row += [len(is_false), 100 * float(sum(is_false)) / max(len(is_false), 1)]
        yield row


def main() -> None:
    logging.getLogger("isostore").setLevel(logging.ERROR)
    errors = hidden_match_errors(scratch("transfers"), DATA / "bsa", BSA_RUNS)
    print_table(
        "BSA, with one run's matches of shared ions hidden",
        ["run", "hidden ions", "back within 0.25 log2"],
        [
            [run, len(each), int(np.sum(abs(each) <= 0.25))]
            for run, each in zip(BSA_RUNS, errors, strict=True)
        ],
    )
    header = ["simulated runs", "possible", "q <= 0.01", "% false", "q <= 0.05", "% false"]
    print_table("Transfers between drifting runs", header, simulated_rows())


if __name__ == "__main__":
    main()
