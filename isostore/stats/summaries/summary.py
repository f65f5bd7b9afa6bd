"""Summarise one study: scale, select ions, fit profiles, join plexes, average replicates."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from isostore import messages
from isostore.numerics import Bools, Floats, Ints
from isostore.stats.summaries import (
    bridges,
    groups,
    mixed_model,
    profiles,
    results,
    scaling,
    selection,
)
from isostore.stats.summaries.fractions import Fractionation, Runs
from isostore.stats.summaries.options import SummarizeOptions
from isostore.stats.summaries.results import Columns
from isostore.stats.summaries.selection import Reason, Selection
from isostore.stats.summaries.study import Assays, Cells


@dataclass(frozen=True)
class Summary:
    """The results, and the normalisation and standard that were used."""

    by_assay: Columns
    by_ion: Columns
    by_cell: Columns
    by_sample: Columns
    normalize: str
    standard: str
    ion_sd: float | None
    """The SD of the ions' levels about their protein's, if the mixed model was fitted."""
    run_offsets: Floats = field(default_factory=lambda: np.zeros(1))
    """By run number: what was subtracted before fractions were summed."""


def summarize_columns(cells: Any, design: Any, options: SummarizeOptions) -> Summary:
    """Summarise a study given as two Arrow tables.

    `cells` has the rows of `_assay_cells` in any order, and `design` those of `_assay_design` in
    the order of the assays. Cells without `run_number` are one an ion and assay.
    """
    ion, assay = np.asarray(cells["ion"], np.int64), np.asarray(cells["assay"], np.int64)
    has_runs = "run_number" in cells.column_names
    run = np.asarray(cells["run_number"]) if has_runs else np.zeros(len(ion), np.int32)
    order = np.argsort(groups.pair(groups.pair(ion, assay), run), kind="stable")
    measured = Cells(
        protein=np.asarray(cells["protein_number"], np.int64),
        block=np.zeros(len(ion), np.int64),
        ion=ion,
        assay=assay,
        log2=np.asarray(cells["log2_intensity"], np.float64),
        log2_se=np.asarray(cells["log2_se"], np.float64),
    ).take(order)
    assays = Assays(
        sample=np.asarray(design["sample_number"], np.int64),
        name=np.asarray(design["sample"], object),
        channel=np.asarray(design["channel"], object),
        plex=np.asarray(design["plex_number"], np.int64),
        batch=np.asarray(design["batch_number"], np.int64),
        is_reference=np.asarray(design["is_reference"], bool),
        is_isobaric=np.asarray(design["is_isobaric"], bool),
        log2_amount=np.asarray(design["log2_amount"], np.float64),
    )
    normalizes = groups.total(ion, np.asarray(cells["normalizes"], bool)) > 0
    peptide = None
    if "peptide_number" in cells.column_names and cells["peptide_number"].null_count < len(ion):
        peptide = groups.label(ion, np.asarray(cells["peptide_number"], np.int64))
    if not run.any():
        return summarize(measured, assays, normalizes, options, peptide)
    fraction = np.asarray(cells["fraction_number"])
    runs = Runs(measured, run[order], fraction[order])
    return _summarize_runs(runs, assays, normalizes, options, peptide)


def _summarize_runs(
    runs: Runs, assays: Assays, normalizes: Bools, options: SummarizeOptions, peptide: Ints | None
) -> Summary:
    """Summarise a study in which some assays have several runs, or are fractions."""
    fractionation, offsets = Fractionation.of(runs, assays), np.zeros(groups.count(runs.run))
    fractionation.warn()
    if fractionation.slot.any():
        plain, _ = fractionation.summed(offsets)
        if how := scaling.fraction_method(plain, assays, normalizes, options):
            offsets = fractionation.offsets(normalizes, how, len(offsets))
            options = replace(options, normalize=how)
    cells, partial = fractionation.summed(offsets)
    summary = summarize(cells, assays, normalizes, options, peptide)
    summary.by_assay["lacks_fraction"] = fractionation.is_missing.sum(axis=1) > 0
    protein, assay = np.divmod(partial, len(assays))
    rows, sample = summary.by_sample, np.unique(assays.name, return_inverse=True)
    keys = rows["protein_number"] * len(assays) + np.searchsorted(sample[0], rows["sample"])
    rows["lacks_fraction"] = np.isin(keys, protein * len(assays) + sample[1][assay])
    return replace(summary, run_offsets=offsets)


def summarize(
    cells: Cells,
    assays: Assays,
    normalizes: Bools,
    options: SummarizeOptions,
    peptide: Ints | None = None,
) -> Summary:
    """Summarise a study. `normalizes` marks the ions that normalisation may use.

    With isobaric tags on SILAC samples, `peptide` gives the forms of an ion one number.
    """
    ions = np.flatnonzero(np.bincount(cells.ion))
    standard = scaling.choose_standard(cells, assays, options.standard)
    is_standard = (assays.channel == standard) & (standard != "none")
    is_pulsed = options.pulsed and bool(((assays.plex > 0) & ~assays.is_isobaric).any())
    if options.pulsed and not is_pulsed and peptide is None:
        messages.warn("--pulsed has no effect, as no run has several MS1 channels.")
    unstandardised: Ints = np.empty(0, np.int64)
    if is_standard.any():
        cells, unstandardised = scaling.divide_by_standard(cells, assays, is_standard)
        assays = assays.without_plexes()
    # Only `weighted` models batches; the published methods do not.
    cells = cells.in_blocks(assays.plex_or_batch if options.method == "weighted" else assays.plex)
    if is_pulsed and is_standard.any():  # a run's one offset cancels in the ratio of its channels
        offsets, normalize = np.zeros(len(assays)), "none"
    elif is_pulsed:
        offsets, normalize = scaling.pulsed_offsets(cells, assays, normalizes, options)
    elif peptide is not None:
        offsets, normalize = scaling.form_offsets(cells, assays, normalizes, options, peptide)
    else:
        offsets, normalize = scaling.choose_offsets(cells, assays, normalizes, options)
    cells = replace(cells, log2=cells.log2 - offsets[cells.assay])

    verdicts, weight, ion_sd = _select(cells, assays, options)
    kept, kept_weight = cells.take(weight > 0), weight[weight > 0]
    fitted = _profiles(kept, kept_weight, ion_sd, options)
    joined = bridges.join(kept, assays, fitted, by_ions=options.method != "mean")

    quantities = results.by_sample(kept, assays, fitted, joined)
    quantities["lacks_standard"] = np.isin(quantities["protein_number"], unstandardised)
    quantities["lacks_fraction"] = np.zeros(len(quantities["sample"]), bool)
    distance = results.distances(cells, kept, joined.log2)
    return Summary(
        {
            "assay": np.arange(len(assays)),
            "log2_offset": offsets,
            "is_standard": is_standard,
            "is_pulsed": np.full(len(assays), is_pulsed),
            "lacks_fraction": np.zeros(len(assays), bool),
        },
        results.by_ion(ions, cells, verdicts, weight, distance),
        results.by_cell(cells, assays, weight, distance),
        quantities,
        normalize,
        standard,
        ion_sd,
    )


def _select(
    cells: Cells, assays: Assays, options: SummarizeOptions
) -> tuple[Selection, Floats, float | None]:
    """Each ion's verdict, each cell's weight (0 if it does not count), and the model's `ion_sd`."""
    model = mixed_model.fit_variances(cells) if options.select == "mixed" else None
    if model is not None:
        verdicts = selection.mixed(cells, model, options.discordance_p)
    elif options.select == "concordant":
        verdicts = selection.concordant(cells, options.discordance_p, options.max_ions)
    elif options.select == "dilution":
        verdicts = selection.dilution(cells, assays, options.min_r2, options.max_ions)
    else:
        verdicts = selection.everything(cells)

    is_kept = verdicts.is_kept[cells.ion]
    weight = is_kept.astype(np.float64)
    if options.method == "weighted":
        if model:
            weight[is_kept] = model.weight[is_kept]
        else:
            model = mixed_model.fit_variances(cells.take(is_kept))
            weight[is_kept] = model.weight
    elif options.method == "multiq":
        weight[is_kept] = profiles.has_reference(cells.take(is_kept))
        is_unused = verdicts.is_kept & (groups.total(cells.ion, weight) == 0)
        verdicts.reason[is_unused] = Reason.NOT_IN_REFERENCE
        weight *= 1 if options.unweighted else np.exp2(cells.log2)
    return verdicts, weight, model.ion_sd if model else None


def _profiles(
    cells: Cells, weight: Floats, ion_sd: float | None, options: SummarizeOptions
) -> profiles.Profiles:
    match options.method:
        case "weighted":
            return profiles.weighted(cells, weight, ion_sd or mixed_model.USUAL_ION_SD)
        case "multiq":
            return profiles.multiq(cells, is_weighted=not options.unweighted)
        case "median-polish":
            return profiles.median_polish(cells)
        case "maxlfq":
            return profiles.maxlfq(cells)
    return profiles.mean(cells)
