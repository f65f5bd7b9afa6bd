"""Speed of `compare`: the mixed model beside lmerTest, and growth from 100 to 1,000 samples.

lmerTest is timed on every 20th protein of ionstar that has several ions, without R's start-up, and
its time is scaled to all such proteins. isostore's time is its whole process, on every protein.
"""

from __future__ import annotations

import shutil
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import DATA, Usage, isostore, measure, print_table, scratch
from tests.support.simulated_studies import Design, design_of, ingested, simulate
from tests.support.spike_ins import summarized

EVERY = 20
SIZES = (100, 1000)
N_PROTEINS = 300

IONS = """
SELECT
    protein, concat(peptidoform, charge) AS ion, sample, condition, log2_intensity AS value,
    dense_rank() OVER (ORDER BY protein) AS number
FROM ion_values JOIN samples USING (sample)
WHERE is_selected AND protein IN (
    SELECT protein FROM ion_selection WHERE is_selected GROUP BY protein HAVING count(*) > 1
)
"""

LMERTEST = """
suppressMessages(library(lmerTest))
files <- commandArgs(TRUE)
ions <- read.csv(files[1])
test <- function(rows) tryCatch({
  fit <- suppressMessages(lmer(value ~ 0 + condition + (1 | ion) + (1 | sample), rows))
  conditions <- sub("condition", "", names(fixef(fit)))
  pairs <- combn(length(conditions), 2)
  contrasts <- t(apply(pairs, 2, function(p) replace(numeric(length(conditions)), p, c(-1, 1))))
  tests <- contest(fit, contrasts, joint = FALSE, confint = FALSE)
  data.frame(protein = rows$protein[1], log2fc = tests[[1]], se = tests[[2]], df = tests$df,
             contrast = paste0(conditions[pairs[2, ]], "_vs_", conditions[pairs[1, ]]))
}, error = function(e) NULL)
time <- system.time(tests <- lapply(split(ions, ions$protein), test))
write.csv(do.call(rbind, tests), files[2], row.names = FALSE)
cat(time[["elapsed"]], time[["user.self"]] + time[["sys.self"]])
"""

DIFFERENCES = """
SELECT abs(ours.log2fc - theirs.log2fc), abs(ours.se / theirs.se - 1), abs(ours.df / theirs.df - 1)
FROM protein_effects AS ours JOIN read_csv($theirs) AS theirs USING (protein, contrast)
WHERE ours.se IS NOT NULL
"""


def time_compare(store: Path, method: str) -> Usage:
    """`compare` on a fresh copy of a store, so that no result is reused."""
    copy = store.with_name("copy")

    def renew() -> None:
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(store, copy)

    return measure(isostore("compare", copy, "--method", method), before=renew)


def beside_lmertest(folder: Path) -> None:
    """Print the times, and how often the two agree."""
    store = summarized(folder / "ionstar", DATA / "ionstar")
    store.compare()  # compiles the kernel, if this is its first use
    ours = time_compare(folder / "ionstar", "mixed")
    ions, script, results = (folder / name for name in ("ions.csv", "lmertest.R", "results.csv"))
    store.sql(f"FROM ({IONS}) WHERE number % {EVERY} = 0").write_csv(str(ions))
    script.write_text(LMERTEST)
    timed = measure(["Rscript", script, ions, results]).stdout
    wall_s, cpu_s = (EVERY * float(seconds) for seconds in timed.split())
    rows = [
        ["lmerTest, scaled", wall_s, cpu_s],
        ["isostore compare --method mixed", ours.wall_s, ours.cpu_s],
        ["ratio", wall_s / ours.wall_s, cpu_s / ours.cpu_s],
    ]
    print_table("The mixed model on ionstar, ten contrasts", ["", "wall s", "CPU s"], rows)
    store.compare(method="mixed")
    differences = np.array(store.sql(DIFFERENCES, {"theirs": str(results)}).fetchall())
    shares = [f"{share:.1%}" for share in np.mean(differences <= [1e-4, 0.01, 0.01], axis=0)]
    header = ["tests", "estimate within 1e-4", "standard error within 1%", "df within 1%"]
    print_table("Agreement with lmerTest", header, [[len(differences), *shares]])


def _cohort(size: int, scatter: bool) -> Design:
    """Pairs, in batches of ten samples. With `scatter`, a subject's two lie in any batches."""
    places = np.random.default_rng(0).permutation(size) if scatter else np.arange(size)
    return design_of("AB" * (size // 2), subject=np.arange(size) // 2, batch=places // 10)


COHORTS = {
    "independent samples": lambda size: design_of("AB" * (size // 2)),
    "pairs within batches": partial(_cohort, scatter=False),
    "pairs across batches": partial(_cohort, scatter=True),
}


def growth(folder: Path) -> None:
    """Print each method's time and memory at two sizes of a simulated study."""
    rows = []
    for name, design_for in COHORTS.items():
        places = [folder / f"{name} {size}" for size in SIZES]
        for size, place in zip(SIZES, places, strict=True):
            ingested(place, design_for(size), simulate(design_for(size), N_PROTEINS)).summarize()
        for method in ("moderated", "mixed", "ions"):
            small, large = (time_compare(place / "store", method) for place in places)
            times = [small.cpu_s, large.cpu_s, large.cpu_s / small.cpu_s]
            memory = [small.peak_mb, large.peak_mb, large.peak_mb / small.peak_mb]
            rows.append([name, method, *times, *memory])
    units = [f"{unit}, {size}" for unit in ("CPU s", "MB") for size in (*SIZES, "ratio")]
    print_table(f"compare of {N_PROTEINS} proteins by samples", ["design", "method", *units], rows)


if __name__ == "__main__":
    beside_lmertest(scratch("lmertest"))
    growth(scratch("growth"))
