"""What each option of `summarize` does to accuracy, on the public sets with known changes.

One option differs from the defaults at a time, and `compare` is at its default. The error is the
median |log2fc - truth| of the proteins that change; the CV is the median within conditions.
"""

from __future__ import annotations

from benchmarks.harness import DATA, print_table, scratch
from tests.support.spike_ins import count_calls, summarized

OPTIONS = [
    {},
    {"select": "all"},
    {"select": "concordant"},
    {"method": "maxlfq"},
    {"method": "median-polish"},
    {"method": "multiq"},
    {"method": "mean"},
    {"normalize": "gaussian"},
    {"normalize": "median"},
    {"normalize": "none"},
]
ERROR = """
SELECT median(abs(log2fc - true_log2fc))
FROM protein_effects JOIN read_csv($truth) USING (protein, contrast)
WHERE true_log2fc <> 0
"""


def main() -> None:
    """Print a table for each set."""
    stores = scratch("summary_options")
    for name in ("ionstar", "cptac6"):
        store, truth, rows = (
            summarized(stores / name, DATA / name),
            DATA / name / "truth.csv.gz",
            [],
        )
        for options in OPTIONS:
            store.summarize(**options)
            store.compare()
            flags = " ".join(f"`--{flag} {value}`" for flag, value in options.items())
            (error,) = store.sql(ERROR, {"truth": str(truth)}).fetchall()[0]
            (cv,) = store.sql("SELECT median(cv_percent) FROM protein_cv").fetchall()[0]
            rows.append([flags or "defaults", *count_calls(store, DATA / name), error, cv])
        print_table(name, ["options", "true calls", "false calls", "error", "CV %"], rows)


if __name__ == "__main__":
    main()
