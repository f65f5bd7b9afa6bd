"""True and false calls at q < 0.05 in the simulated designs of tests/support/lab_designs.py.

Figures are means over seeds, of which an argument gives the number. Each design is set beside the
same data without its trap, or beside a model that is told of it. A second table shows what the
selection of ions gains where some are discordant.
"""

from __future__ import annotations

import sys

import numpy as np

from benchmarks.harness import print_table
from tests.support.lab_designs import DESIGNS, FIVE, Proteome, analysed, discordant_ions

N_SEEDS = 20
N_SELECTION_SEEDS = 2


def _calls(calls: list[tuple[int, int]]) -> str:
    return " / ".join(f"{mean:.1f}" for mean in np.mean(calls, axis=0))


def _design(name: str, n_seeds: int) -> list[str]:
    found, compared, flags, on_off = [], [], [], []
    for seed in range(n_seeds):
        study, comparison = DESIGNS[name](Proteome(seed))
        result = analysed(study)
        found.append(result.calls)
        compared.append((result if comparison is study else analysed(comparison)).calls)
        flags.append(" ".join(f"{sample} {flag}" for sample, flag in result.flags.items()))
        if "detection" in name:
            on_off += result.is_called[result.is_on_off].tolist()
    remarks = [f"{each} in {flags.count(each)}" for each in sorted(set(flags) - {""})]
    remarks += [f"{np.mean(on_off):.0%} of {len(on_off) / n_seeds:.0f} called"] if on_off else []
    share = np.mean([false / max(true + false, 1) for true, false in found])
    return [name, _calls(found), f"{share:.1%}", _calls(compared), "; ".join(remarks)]


def _nothing_changes(n_seeds: int) -> list[str]:
    calls = [analysed(Proteome(seed, changed=0).study(FIVE)).calls for seed in range(n_seeds)]
    any_call = sum(false > 0 for _, false in calls)
    return ["nothing changes", _calls(calls), "", "", f"any call in {any_call}"]


def _selection(method: str) -> list[str]:
    """The error of the fold changes of proteins with at least four ions."""
    errors: dict[str, list[float]] = {"all": [], "mixed": []}
    for seed in range(N_SELECTION_SEEDS):
        study = discordant_ions(Proteome(seed))
        for select, found in errors.items():
            error = analysed(study, method, select=select).log2fc - study.truth
            found.append(np.nanmean(np.abs(error)[np.bincount(study.protein) >= 4]))
    return [method, *(f"{np.mean(found):.3f}" for found in errors.values())]


def main(n_seeds: int) -> None:
    """Print both tables."""
    rows = [*(_design(name, n_seeds) for name in DESIGNS), _nothing_changes(n_seeds)]
    header = ["design", "true / false", "share false", "for comparison", "flags and remarks"]
    print_table(f"Calls, as means of {n_seeds} seeds", header, rows)
    rows = [_selection(method) for method in ("weighted", "maxlfq", "mean")]
    print_table("Mean |log2fc - truth|", ["--method", "--select all", "--select mixed"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else N_SEEDS)
