"""Simulated studies in the designs that labs use, each with a trap for a simple model.

Each has 1,500 proteins of 1 to 12 ions, of which a tenth change by 0.6 to 1.6 log2 between A and B.
The biological SD is about 0.25. Weak ions are noisier and more often missing. `analysed` takes a
study through `summarize` and `compare` as arrays, which is several times quicker than a store.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.pipeline.compare.analysis import Tests, analyse
from isostore.pipeline.compare.covariates import read_covariates
from isostore.pipeline.compare.design import Design, Plan
from isostore.pipeline.compare.hypotheses import CompareOptions, contrasts_of
from isostore.pipeline.compare.measurements import Abundances, Ions, Measurements
from isostore.stats.inference.moderated import fit_moderated
from isostore.stats.inference.significance import threshold_p_value
from isostore.stats.summaries.options import SummarizeOptions
from isostore.stats.summaries.summary import summarize_columns
from tests.support.simulated_studies import RESIDUES

N_PROTEINS = 1500
TMT10 = ("126", "127N", "127C", "128N", "128C", "129N", "129C", "130N", "130C", "131N")


@dataclass(frozen=True)
class Study:
    """`log2` has a row an ion, and a column for each row of `design`."""

    design: dict[str, np.ndarray]
    log2: np.ndarray
    protein: np.ndarray
    """Of each ion."""
    truth: np.ndarray
    """Each protein's change in the first test."""
    options: dict[str, Any] = field(default_factory=lambda: {"contrast": ("B_vs_A",)})
    true_variances: np.ndarray | None = None
    """The samples' biological variances, if the model is to be told them."""

    def take(self, columns) -> Study:
        design = {name: values[columns] for name, values in self.design.items()}
        return replace(self, design=design, log2=self.log2[:, columns])

    def but(self, **design) -> Study:
        return replace(self, design=self.design | {k: np.array(v) for k, v in design.items()})

    def tables(self) -> tuple[list[dict[str, Any]], pa.Table]:
        """The design and the long table, for `ingested`."""
        ion, column = np.nonzero(np.isfinite(self.log2))
        letters = np.random.default_rng(0).choice(RESIDUES, (len(self.protein), 12))
        table = {
            "protein": np.array([f"P{number:05}" for number in self.protein])[ion],
            "peptide": np.array(["".join(row) + "K" for row in letters])[ion],
            "sample": self.design.get("run", self.design["sample"])[column],
            "intensity": 2 ** self.log2[ion, column],
        }
        if "channel" in self.design:
            table["channel"] = self.design["channel"][column]
        return pa.table(self.design).to_pylist(), pa.table(table)


class Proteome:
    """Draws the parts of one study."""

    def __init__(self, seed: int, n_proteins: int = N_PROTEINS, changed: float = 0.1) -> None:
        self.rng = rng = np.random.default_rng(seed)
        self.protein = np.repeat(np.arange(n_proteins), rng.integers(1, 13, n_proteins))
        self.level = rng.normal(0, 1.5, n_proteins)[self.protein, None]
        self.level += rng.normal(0, 1.2, self.level.shape)
        self.sd = 0.25 * rng.lognormal(0, 0.3, (n_proteins, 1))
        self.truth = self.some(changed, 0.6, 1.6)

    def some(self, share: float, low: float, high: float) -> np.ndarray:
        """Changes of either sign, for a share of the proteins."""
        size = len(self.sd)
        is_changed = self.rng.permutation(size) < share * size
        return is_changed * self.rng.uniform(low, high, size) * self.rng.choice([-1, 1], size)

    def biology(self, size: int) -> np.ndarray:
        return self.sd * self.rng.normal(size=(len(self.sd), size))

    def study(self, conditions, variation=None, by_ion=0.0, **design) -> Study:
        """`variation` is by protein and sample, and `by_ion` is added before ions go missing."""
        rng, conditions = self.rng, np.array(list(conditions))
        variation = self.biology(len(conditions)) if variation is None else variation
        abundances = variation + np.outer(self.truth, conditions == "B")
        log2 = self.level + abundances[self.protein] + by_ion + rng.normal(0, 0.2, len(conditions))
        noise = 0.2 * np.exp(-0.12 * np.maximum(log2, -6)) * rng.lognormal(0, 0.3, self.level.shape)
        log2 = log2 + noise * rng.normal(size=log2.shape)
        log2[log2 + rng.logistic(0, 0.5, log2.shape) < -2.5] = np.nan
        names = [f"s{number:03}" for number in range(len(conditions))]
        design = {"sample": names, "condition": conditions} | design
        columns = {name: np.array(values) for name, values in design.items()}
        return Study(columns, 20 + log2, self.protein, self.truth)

    def in_runs(self, run) -> np.ndarray:
        """What the channels of a run share: each ion's response there, and its being missed."""
        shifts = self.rng.normal(0, 0.7, (len(self.protein), max(run) + 1))
        shifts[self.rng.random(shifts.shape) < 0.15] = -20
        return shifts[:, run]


FIVE = "AAAAABBBBB"
Pair = tuple[Study, Study]
"""A study, and one to compare with: without the trap, or with the model told of it."""


def qc_pool(p: Proteome) -> Pair:
    variation = np.hstack([p.biology(10), np.tile(p.truth[:, None] / 2, 8)])
    study = p.study([*FIVE, *["QC"] * 8], variation)
    return study, study.take(np.arange(10))


def noisy_cases(p: Proteome, share: float = 1.0) -> Pair:
    """The cases have four times the biological variance, all of it in a `share` of the proteins."""
    factor = np.where(p.rng.random(p.sd.shape) < share, np.sqrt(1 + 3 / share), 1)
    study = p.study("A" * 12 + "B" * 4, np.hstack([p.biology(12), factor * p.biology(4)]))
    return study, replace(study, true_variances=np.repeat([1, 4], [12, 4]) * 0.25**2)


def fractions(p: Proteome, is_gel: bool = False) -> Pair:
    """Two of six fractions have half the load in B. An ion lies in one or two of them."""
    size = len(p.protein)
    main = p.rng.integers(0, 6, len(p.sd))[p.protein] if is_gel else p.rng.integers(0, 6, size)
    spill = p.rng.uniform(0, 0.3, (size, 1)) * (p.rng.random((size, 1)) < 0.5)
    shares = np.eye(6)[main] * (1 - spill) + np.eye(6)[np.abs(main - 1)] * spill
    sample, fraction = np.divmod(np.arange(60), 6)
    study = p.study(
        np.repeat(list(FIVE), 6),
        p.biology(10)[:, sample],
        np.log2(np.maximum(shares[:, fraction], 1e-9)),
        sample=[f"s{number:03}" for number in sample],
        run=[f"r{number:03}" for number in range(60)],
        fraction=fraction + 1,
    )
    return replace(study, log2=study.log2 - (sample >= 5) * (fraction < 2)), study


def lopsided(p: Proteome) -> Pair:
    p.truth = np.abs(p.some(0.5, 0.3, 1))
    study = p.study(FIVE)
    unchanged = np.where((p.truth == 0)[p.protein, None], study.log2, np.nan)
    complete = unchanged[np.isfinite(unchanged).all(axis=1)]
    loading = np.mean(complete - complete.mean(axis=1, keepdims=True), axis=0)
    options = study.options | {"normalize": "none"}
    return study, replace(study, log2=study.log2 - loading, options=options)


def joined_plexes(p: Proteome) -> Pair:
    """Two plexes of each condition, and a fifth with one sample of each."""
    conditions = np.array([c for each in "AABB" for c in ("Norm", *each * 9)] + ["Norm", *"AB"])
    run, is_pool = np.arange(43) // 10, conditions == "Norm"
    variation = np.where(is_pool, p.truth[:, None] / 2, p.biology(43))
    names = {"run": [f"r{each}" for each in run], "channel": (TMT10 * 5)[:43]}
    study = p.study(conditions, variation, p.in_runs(run), **names)
    return study, study.take(np.arange(40))


def label_swap(p: Proteome) -> Pair:
    """Of six SILAC runs one is swapped, and 30% of the proteins differ between the cultures."""
    run, is_heavy = np.divmod(np.arange(12), 2)
    names = {"run": [f"r{each}" for each in run], "channel": ["light", "heavy"] * 6}
    bias = np.outer(p.some(0.3, 0.3, 0.8), is_heavy)
    study = p.study("AB" * 5 + "BA", p.biology(12) + bias, p.in_runs(run), **names)
    told = study.but(channel=["126", "127"] * 6, culture=names["channel"])
    return study, replace(told, options=told.options | {"covariate": ("culture",)})


def noisy_sample(p: Proteome) -> Pair:
    variation = p.biology(10)
    variation[:, 2] += p.rng.normal(size=len(variation))
    study = p.study(FIVE, variation)
    return study, study.take(np.arange(10) != 2)


def swapped_pair(p: Proteome) -> Pair:
    study = p.study(FIVE)
    return study.but(condition=list("AABAABBABB")), study


def unnamed_batch(p: Proteome, batch: str = "000011001111") -> Pair:
    """Four of six samples of A are in one batch, and four of B in another. The design has none."""
    variation = p.biology(len(batch)) + 2 * p.biology(2)[:, list(map(int, batch))]
    study = p.study(np.repeat(["A", "B"], len(batch) // 2), variation)
    return study, replace(study, options=study.options | {"trust_samples": True})


def older_cases(p: Proteome) -> Pair:
    """The cases are ten years older, and a fifth of the proteins follow age."""
    age = np.round(p.rng.normal(50, 10, 20)) + np.repeat([0, 10], 10)
    variation = p.biology(20) + np.outer(p.some(0.2, 0.01, 0.04), age - 55)
    study = p.study("A" * 10 + "B" * 10, variation, age=age)
    study = replace(study, options=study.options | {"covariate": ("age",)})
    return study, study


def on_off(p: Proteome) -> Pair:
    """15% of the proteins fall 32-fold in B, where the weaker of them are then missed."""
    p.truth = np.where(p.rng.random(len(p.sd)) < 0.15, -5.0, p.truth)
    study = p.study("AAAABBBB")
    return study, study


def reused_subjects(p: Proteome) -> Pair:
    """Two groups of five at two times. A and B are the groups at the later one."""
    person = np.tile(np.arange(10), 2)
    variation = p.biology(10)[:, person] + 0.6 * p.biology(20)
    study = p.study([*["A0"] * 5, *["B0"] * 5, *FIVE], variation, subject=person % 5 + 1)
    return study, study.but(subject=person)


def discordant_ions(p: Proteome) -> Study:
    """Technical replicates, in which a tenth of the ions change by 1 to 3 log2 on their own."""
    size = len(p.protein)
    change = p.rng.uniform(1, 3, size) * p.rng.choice([-1, 1], size) * (p.rng.random(size) < 0.1)
    return p.study(FIVE, 0.1 * p.biology(10), np.outer(change, np.array(list(FIVE)) == "B"))


DESIGNS: dict[str, Callable[[Proteome], Pair]] = {
    "a QC pool as a third condition": qc_pool,
    "12 controls, 4 cases of twice the SD": noisy_cases,
    "two fractions at half load": fractions,
    "two gel slices at half load": lambda p: fractions(p, is_gel=True),
    "half the proteins rise": lopsided,
    "joined plexes, and one with both conditions": joined_plexes,
    "SILAC with one swapped run": label_swap,
    "one noisy sample": noisy_sample,
    "one swapped pair": swapped_pair,
    "an uneven batch that the design does not name": unnamed_batch,
    "older cases, with --covariate age": older_cases,
    "proteins that fall below detection": on_off,
    "subjects numbered from 1 in each group": reused_subjects,
}


@dataclass(frozen=True)
class Result:
    """The first test of a study, by protein."""

    study: Study
    log2fc: np.ndarray
    p_value: np.ndarray
    flags: dict[str, str]
    said: str
    abundances: np.ndarray
    """By protein and compared sample."""

    @property
    def is_on_off(self) -> np.ndarray:
        """Whether a protein is in all samples of A and in none of B."""
        return np.all(
            np.isfinite(self.abundances) == (self.study.design["condition"] == "A"), axis=1
        )

    @property
    def is_called(self) -> np.ndarray:
        return is_called(self.p_value)

    @property
    def calls(self) -> tuple[int, int]:
        """True and false ones. A call in the wrong direction is false."""
        truth = self.study.truth
        is_true = (truth != 0) & ~(self.log2fc * truth < 0)
        return int(np.sum(self.is_called & is_true)), int(np.sum(self.is_called & ~is_true))


def is_called(p_values: np.ndarray) -> np.ndarray:
    """By Benjamini and Hochberg's rule at 5%."""
    ordered = np.sort(p_values[np.isfinite(p_values)])
    passes = ordered < 0.05 * np.arange(1, len(ordered) + 1) / len(ordered)
    return p_values <= ordered[passes].max(initial=-1)


def analysed(study: Study, summary_method: str = "weighted", **given: Any) -> Result:
    """`given` are options of `compare`, and `normalize` or `select`."""
    given = study.options | given
    summarizing = {name: given.pop(name) for name in ("normalize", "select") if name in given}
    names, first, assay = np.unique(study.design["sample"], return_index=True, return_inverse=True)
    design = {name: values[first] for name, values in study.design.items()}
    with messages.holding() as said:
        summary = _summarized(
            study, design, assay, SummarizeOptions(method=summary_method, **summarizing)
        )
        is_compared = design["condition"] != "Norm"
        data = _measurements(summary.whole, study.protein, names, is_compared)
        design["lacks_fraction"] = summary.by_assay["lacks_fraction"]
        design = {name: values[is_compared] for name, values in design.items()}
        screening, (outcome, *_) = compared(design, data, CompareOptions(**given))
    tests = outcome.tests
    if study.true_variances is not None:
        tests = _at_known_weights(data, outcome.plan, study.true_variances)
    log2fc, p_value = np.full((2, len(study.truth)), np.nan)
    log2fc[: data.n_proteins] = tests.log2fc[:, 0]
    p_value[: data.n_proteins] = tests.p_value[:, 0]
    flags = {row["sample"]: row["flag"] for row in screening.table().to_pylist() if row["flag"]}
    rows, matrix = data.comparable, np.full((len(study.truth), is_compared.sum()), np.nan)
    matrix[rows.protein_index, rows.sample_index] = rows.log2_abundance
    return Result(study, log2fc, p_value, flags, " ".join(text for _, text in said), matrix)


def _numbered(design, name: str) -> np.ndarray:
    """A column's levels from 1, or 0 throughout if there is none."""
    if name not in design:
        return np.zeros(len(design["sample"]), int)
    return np.unique(design[name], return_inverse=True)[1] + 1


def _summarized(study: Study, design, assay: np.ndarray, options: SummarizeOptions):
    ion, column = np.nonzero(np.isfinite(study.log2))
    fraction = _numbered(study.design, "fraction")[column]
    cells = {
        "protein_number": study.protein[ion],
        "ion": ion,
        "normalizes": np.ones(len(ion), bool),
        "assay": assay[column],
        "log2_intensity": study.log2[ion, column],
        "log2_se": np.full(len(ion), np.nan),
        "run_number": (column + 1) * (fraction > 0),
        "fraction_number": fraction,
    }
    size = len(design["sample"])
    channel = design.get("channel", np.full(size, "none"))
    assays = {
        "sample": design["sample"],
        "sample_number": np.arange(size),
        "channel": channel,
        "plex_number": _numbered(design, "run") * (channel != "none"),
        "batch_number": _numbered(design, "batch"),
        "is_reference": design["condition"] == "Norm",
        "is_isobaric": np.char.startswith(channel, "1"),
        "log2_amount": np.full(size, np.nan),
    }
    return summarize_columns(pa.table(cells), pa.table(assays), options)


def _measurements(summary, protein: np.ndarray, names: np.ndarray, is_compared) -> Measurements:
    rows, cells, index = summary.by_sample, summary.by_cell, np.cumsum(is_compared) - 1
    sample = np.searchsorted(names, rows["sample"].astype(str))
    columns = [rows[name] for name in ("log2_abundance", "n_ions", "lacks_reference")]
    errors = np.where(np.isnan(rows["log2_se"]), 1 / rows["n_ions"], rows["log2_se"] ** 2)
    observed = Abundances(
        rows["protein_number"], index[sample], *columns, errors, ~rows["is_adrift"]
    )
    row_of = np.full((protein.max() + 1, len(names)), -1)
    row_of[rows["protein_number"], sample] = np.arange(len(sample))
    order = np.lexsort((cells["assay"], cells["ion"]))
    ion, assay, log2, weight = (cells[name][order] for name in ("ion", "assay", "log2", "weight"))
    row = row_of[protein[ion], assay]
    ions = Ions(protein[ion], index[assay], *(each[row] for each in columns), ion, log2)
    ions = ions.take((weight > 0) & is_compared[assay] & observed.is_comparable[row])
    return Measurements(
        observed.take(is_compared[sample]),
        lambda chosen: ions if chosen is None else ions.take(np.isin(ions.protein_index, chosen)),
    )


def _at_known_weights(data: Measurements, plan: Plan, variances: np.ndarray) -> Tests:
    """limma's test with a trend, at the true weights."""
    rows = data.comparable
    model = rows.model(plan).weighted(1 / (variances[rows.sample_index] + rows.error_variance))
    columns = np.full((3, data.n_proteins, 1), np.nan)
    with np.errstate(all="ignore"):
        trend = np.log(model.mean(1 / rows.error_variance))
        columns[:, rows.proteins] = fit_moderated(model, plan.matrix, trend)
    return Tests(*columns, threshold_p_value(*columns, 0))


def compared(design, data: Measurements, options: CompareOptions):
    """`analyse`, for a design given as columns with an entry a sample."""
    size = len(design["sample"])
    is_labelled = "channel" in design
    is_ms1 = is_labelled and not design["channel"][0].startswith("1")
    samples = {
        **{name: design[name] for name in ("sample", "condition")},
        "lacks_fraction": design.get("lacks_fraction", [False] * size),
        "subject": design.get("subject", [None] * size),
        "batches": _numbered(design, "batch")[:, None].tolist(),
        "plexes": (_numbered(design, "run") * is_labelled)[:, None].tolist(),
        "labels": (_numbered(design, "channel") * is_ms1)[:, None].tolist(),
        "is_joined": [is_labelled and "126" not in design["channel"]] * size,
        "n_references": [1] * size,
    }
    model = Design.of(pa.table(samples))
    cells = [
        (s, name, str(v))
        for name in design
        for s, v in zip(model.samples, design[name], strict=True)
    ]
    model = replace(
        model, covariates=read_covariates("--covariate", options.covariate, cells, model.samples)
    )
    slopes = read_covariates("--slope", options.slope, cells, model.samples)
    return analyse(model, data, contrasts_of(options, model.conditions), slopes, options)
