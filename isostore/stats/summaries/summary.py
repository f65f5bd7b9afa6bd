"""Summarise one study: scale, select ions, fit profiles, join plexes, average replicates.

Results are tables of columns, in which proteins, ions and assays go by their numbers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isostore.stats.summaries import groups, joining, noise, profiles, scaling, selection
from isostore.stats.summaries.groups import Bools, Floats, Ints
from isostore.stats.summaries.options import SummarizeOptions
from isostore.stats.summaries.selection import Reason, Selection
from isostore.stats.summaries.study import Assays, Cells

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Summary:
    """The results, and what `auto` came to."""

    by_assay: Columns
    by_ion: Columns
    by_cell: Columns
    by_sample: Columns
    normalize: str
    standard: str


def summarize(
    cells: Cells, assays: Assays, normalizes: Bools, options: SummarizeOptions
) -> Summary:
    """`normalizes` tells for each ion number whether normalisation may rest on it."""
    ions = np.flatnonzero(np.bincount(cells.ion))
    standard = scaling.choose_standard(cells, assays, options.standard)
    is_standard = (assays.channel == standard) & (standard != "none")
    unstandardised = np.empty(0, np.int64)
    if is_standard.any():
        cells, unstandardised = scaling.divide_by_standard(cells, assays, is_standard)
        assays = assays.without_plexes()
    # The published methods know no batches.
    cells = cells.in_blocks(assays.plex_or_batch if options.method == "weighted" else assays.plex)
    offsets, normalize = scaling.choose_offsets(cells, assays, normalizes, options)
    cells = replace(cells, log2=cells.log2 - offsets[cells.assay])

    verdicts, weight = _select(cells, assays, options)
    kept, kept_weight = cells.take(weight > 0), weight[weight > 0]
    fitted = _profiles(kept, kept_weight, options)
    precision = np.ones(len(fitted.log2)) if fitted.log2_se is None else fitted.log2_se**-2
    joined = joining.join(kept, assays, fitted.log2, precision, by_ions=options.method != "mean")

    quantities = _by_sample(kept, assays, fitted, joined, precision)
    quantities["lacks_standard"] = np.isin(quantities["protein_number"], unstandardised)
    distance = cells.log2 - _at_cells(cells, kept, joined.log2)
    return Summary(
        {"assay": np.arange(len(assays)), "log2_offset": offsets, "is_standard": is_standard},
        _by_ion(ions, cells, verdicts, weight, distance),
        _by_cell(cells, assays, weight, distance),
        quantities,
        normalize,
        standard,
    )


def _select(cells: Cells, assays: Assays, options: SummarizeOptions) -> tuple[Selection, Floats]:
    """Each ion's verdict, and each cell's weight: 0 if it does not count."""
    model = noise.learn(cells) if options.select == "mixed" else None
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
        weight[is_kept] = (
            model.weight[is_kept] if model else noise.learn(cells.take(is_kept)).weight
        )
    elif options.method == "multiq":
        weight[is_kept] = profiles.has_reference(cells.take(is_kept))
        is_unused = verdicts.is_kept & (groups.total(cells.ion, weight) == 0)
        verdicts.reason[is_unused] = Reason.NOT_IN_REFERENCE
        weight *= 1 if options.unweighted else np.exp2(cells.log2)
    return verdicts, weight


def _profiles(cells: Cells, weight: Floats, options: SummarizeOptions) -> profiles.Profiles:
    match options.method:
        case "weighted":
            return profiles.weighted(cells, weight)
        case "multiq":
            return profiles.multiq(cells, is_weighted=not options.unweighted)
        case "median-polish":
            return profiles.median_polish(cells)
        case "maxlfq":
            return profiles.maxlfq(cells)
    return profiles.mean(cells)


def _by_sample(
    cells: Cells,
    assays: Assays,
    fitted: profiles.Profiles,
    joined: joining.Joined,
    precision: Floats,
) -> Columns:
    """Average technical replicates. A flagged one counts only if the sample has no better."""
    protein, assay = cells.by_column(cells.protein), cells.by_column(cells.assay)
    entry = groups.numbered(groups.pair(protein, assays.sample[assay]))
    fault = 2 * joined.is_adrift + joined.lacks_reference
    least_fault = np.full(entry.max(initial=-1) + 1, fault.max(initial=0))
    np.minimum.at(least_fault, entry, fault)
    weight = precision * (fault == least_fault[entry])
    missing = np.full(len(least_fault), np.nan)
    ion_entry = entry[cells.layout.column]
    if len(least_fault) < len(entry):  # an ion counts once, however many replicates have it
        ion_in_sample = groups.numbered(groups.pair(cells.ion, assays.sample[cells.assay]))
        ion_entry = groups.label(ion_in_sample, ion_entry)
    return {
        "protein_number": groups.label(entry, protein),
        "sample": assays.name[groups.label(entry, assay)],
        "log2_abundance": groups.mean(entry, joined.log2, weight),
        "log2_se": missing if fitted.log2_se is None else groups.total(entry, weight) ** -0.5,
        "spread": missing if fitted.spread is None else groups.mean(entry, fitted.spread, weight),
        "n_ions": np.bincount(ion_entry),
        "n_replicates": np.bincount(entry[weight > 0]),
        "is_adrift": least_fault >= 2,
        "lacks_reference": least_fault % 2 == 1,
    }


def _at_cells(cells: Cells, kept: Cells, log2: Floats) -> Floats:
    """The abundance in each cell's protein and assay; NaN where only dropped ions were measured."""
    size = cells.assay.max(initial=0) + 1
    column = cells.by_column(cells.protein * size + cells.assay)
    has_abundance = np.isin(column, kept.by_column(kept.protein * size + kept.assay))
    abundance = np.full(len(column), np.nan)
    abundance[has_abundance] = log2  # both layouts order their columns alike
    return abundance[cells.layout.column]


def _row_levels(cells: Cells, distance: Floats) -> Floats:
    """How far each cell's ion lies from its protein on average, within the block."""
    row, is_known = cells.layout.row, ~np.isnan(distance)
    return groups.mean(row[is_known], distance[is_known], size=cells.layout.n_rows)[row]


def _by_ion(
    ions: Ints, cells: Cells, verdicts: Selection, weight: Floats, distance: Floats
) -> Columns:
    """A row for each of `ions`, also for those that lost all cells to a missing standard."""
    size = ions.max(initial=-1) + 1
    n_values = np.bincount(cells.ion, minlength=size)[ions]
    is_known = ~np.isnan(distance)
    squares = groups.total(
        cells.ion, np.nan_to_num(distance - _row_levels(cells, distance)) ** 2, size
    )
    row_df = np.maximum(groups.total(cells.layout.row, is_known) - 1, 0)
    df = groups.total(cells.by_row(cells.ion), row_df, size)
    share = groups.ratio(weight, groups.total(cells.protein, weight)[cells.protein])
    padding = (0, size - cells.n_ions)
    reason = np.where(
        n_values > 0, np.pad(verdicts.reason, padding)[ions], Reason.NOT_PAIRED_WITH_STANDARD
    )
    return {
        "ion": ions,
        "is_selected": reason < Reason.DISCORDANT,
        "weight": groups.total(cells.ion, np.nan_to_num(share), size)[ions],
        "reason": np.array([each.name.lower() for each in Reason])[reason],
        "n_values": n_values,
        "residual_sd": np.sqrt(groups.ratio(squares, df))[ions],
        "r2": np.pad(verdicts.r2, padding, constant_values=np.nan)[ions],
    }


def _by_cell(cells: Cells, assays: Assays, weight: Floats, distance: Floats) -> Columns:
    """The cells, with each ion moved to one level in all plexes, as its protein's profile has it."""
    log2, is_shown = cells.log2, np.ones(len(cells), bool)
    if len(np.unique(assays.plex)) > 1:
        here = _row_levels(cells, distance)
        is_known, in_plex = ~np.isnan(here), assays.plex[cells.assay] > 0
        overall = groups.mean(cells.ion[is_known], here[is_known], size=cells.n_ions)[cells.ion]
        log2 = np.where(in_plex & is_known, log2 - here + overall, log2)
        # An ion in one channel of a plex would only echo the profile it was moved to.
        is_shown = ~in_plex | (np.bincount(cells.layout.row)[cells.layout.row] > 1)
    columns = {"ion": cells.ion, "assay": cells.assay, "log2_intensity": log2, "weight": weight}
    return {name: column[is_shown] for name, column in columns.items()}
