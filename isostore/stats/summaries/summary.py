"""Summarise one study: scale, select ions, fit profiles, join plexes, average replicates."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from isostore.numerics import Bools, Floats, Ints
from isostore.stats.summaries import groups, joining, noise, profiles, results, scaling, selection
from isostore.stats.summaries.options import SummarizeOptions
from isostore.stats.summaries.results import Columns
from isostore.stats.summaries.selection import Reason, Selection
from isostore.stats.summaries.study import Assays, Cells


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
    """Summarise a study. `normalizes` tells for each ion if normalisation may rest on it."""
    ions = np.flatnonzero(np.bincount(cells.ion))
    standard = scaling.choose_standard(cells, assays, options.standard)
    is_standard = (assays.channel == standard) & (standard != "none")
    unstandardised: Ints = np.empty(0, np.int64)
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
    joined = joining.join(kept, assays, fitted, by_ions=options.method != "mean")

    quantities = results.by_sample(kept, assays, fitted, joined)
    quantities["lacks_standard"] = np.isin(quantities["protein_number"], unstandardised)
    distance = results.distances(cells, kept, joined.log2)
    return Summary(
        {"assay": np.arange(len(assays)), "log2_offset": offsets, "is_standard": is_standard},
        results.by_ion(ions, cells, verdicts, weight, distance),
        results.by_cell(cells, assays, weight, distance),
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
        learned = model.weight[is_kept] if model else noise.learn(cells.take(is_kept)).weight
        weight[is_kept] = learned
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
