"""Link each PSM to its spectrum by its most reliable key, and check the precursor's m/z."""

from __future__ import annotations

from collections import Counter
from functools import partial

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.chemistry import proforma
from isostore.chemistry.fixed import Rules, with_fixed
from isostore.chemistry.masses import NEUTRON_SHIFT, PROTON
from isostore.chemistry.omitted import likeliest_rules, oxidised_forms
from isostore.database import Database, Relation
from isostore.errors import counted, listing
from isostore.pipeline.identify.options import IdentifyOptions

EXACT_TOLERANCE_MZ = 0.02
"""Precursors this close, give or take isotope peaks, are the same."""

RT_TOLERANCE_S = 3.0
"""A PSM that no key links is sought this near its time, which tables round to a second or so."""

RESTORED_TOLERANCE_DA = 0.05
"""How close restored modifications must bring a peptide to its spectrum's precursor mass."""

_PICKED_PEAKS = 3  # an instrument may pick the monoisotopic peak or one of the next two
_SAMPLED_PSMS = 60
_MIN_EXPLAINED_PSMS = 3  # some combination of modifications will fit one or two masses by chance


def link_psms(
    db: Database, results: Relation, options: IdentifyOptions
) -> tuple[Relation, Relation]:
    """The search results, with any modifications that their files omit, and their links."""
    find_candidates = partial(
        db.model,
        "steps/identify/link_candidates",
        exact_mz=EXACT_TOLERANCE_MZ,
        near_mz=options.link_tolerance,
        seconds=RT_TOLERANCE_S,
        proton=PROTON,
        neutron=NEUTRON_SHIFT,
    )
    choose_links = partial(db.model, "steps/identify/links", proton=PROTON)

    candidates = find_candidates(search_results=results, by_time=False)
    links = choose_links(search_results=results, link_candidates=candidates)
    if (restored := _restore_modifications(db, results, links)) is not None:
        results = restored
        candidates = find_candidates(search_results=results, by_time=False)
        links = choose_links(search_results=results, link_candidates=candidates)
    unlinked = results.join(links.filter("link IS NULL"), "id", how="semi")
    if len(unlinked.filter("rt_s IS NOT NULL")):
        by_time = find_candidates(search_results=unlinked, by_time=True)
        if len(by_time):
            links = choose_links(search_results=results, link_candidates=candidates.union(by_time))
    _report(results, links)
    return results, links


def _restore_modifications(db: Database, results: Relation, links: Relation) -> Relation | None:
    """Add modifications that a file without masses omits, if they explain most mismatches."""
    mismatches = db.arrow(
        "SELECT id, peptidoform, unexplained_mass FROM links JOIN results USING (id, run) "
        "WHERE unexplained_mass IS NOT NULL ORDER BY run, peptidoform, unexplained_mass",
        links=links,
        results=results,
    )
    count = len(mismatches)
    sample = mismatches.take(np.arange(0, count, max(1, count // _SAMPLED_PSMS))).to_pylist()
    gaps = [_gap(row["peptidoform"], row["unexplained_mass"]) for row in sample]
    rules, explained = likeliest_rules(gaps, RESTORED_TOLERANCE_DA)
    if explained < max(_MIN_EXPLAINED_PSMS, len(gaps) / 2):
        return None
    restored = db.model(
        "steps/identify/restored_results",
        search_results=results,
        mismatches=mismatches,
        variants=_variants(mismatches["peptidoform"].unique().to_pylist(), rules),
        peaks=_PICKED_PEAKS,
        tolerance=RESTORED_TOLERANCE_DA,
        neutron=NEUTRON_SHIFT,
    )
    added = ", ".join([*map(str, rules), "Oxidation@M"])
    messages.note(
        f"{len(restored.filter('is_restored')):,} PSMs lacked modifications that their spectra's "
        f"precursor masses show. Added where they fit: {added}."
    )
    return restored


def _gap(text: str, observed_mass: float) -> tuple[proforma.Peptidoform, np.ndarray]:
    """A peptide, and each mass that it may lack, given oxidation and the choice of isotope peak."""
    written = proforma.parse(text)
    forms = [form.mass for form in oxidised_forms(written)]
    picked = np.add.outer(forms, NEUTRON_SHIFT * np.arange(_PICKED_PEAKS))
    return written, observed_mass - picked.ravel()


def _variants(texts: list[str], rules: Rules) -> pa.Table:
    return pa.Table.from_pylist(
        [
            {"peptidoform": text, "variant": str(form), "mass": form.mass}
            for text in texts
            for form in oxidised_forms(with_fixed(proforma.parse(text), rules))
        ]
    )


def _report(results: Relation, links: Relation) -> None:
    """Say how many PSMs are linked, and why the others are not."""
    outcomes: Counter[str] = Counter()
    failed_by_run: Counter[str] = Counter()
    for run, outcome, count in links.aggregate("run, outcome, count(*)", "run, outcome").fetchall():
        outcomes[outcome] += count
        if outcome in ("other precursor", "no such spectrum"):
            failed_by_run[run] += count
    psms = counted(outcomes.total(), "PSM")
    if failed_by_run:
        runs = listing(f"{count:,} in {run}" for run, count in sorted(failed_by_run.items()))
        messages.warn(
            f"{failed_by_run.total():,} of {psms} unlinked ({runs}): "
            f"{outcomes['other precursor']:,} with a spectrum of another precursor m/z, "
            f"{outcomes['no such spectrum']:,} with no such spectrum in the run. "
            "Check that the files belong together, or see --fixed-mod and --link-tolerance."
        )
    elif outcomes["linked"]:
        messages.note(f"Linked {outcomes['linked']:,} of {psms} to spectra.")
    if timed := outcomes["only a time"]:
        messages.note(f"{timed:,} of {psms} unlinked: they name no spectrum, and go by their time.")
    linked = links.filter("link IS NOT NULL")
    if uncharged := len(results.filter("charge IS NULL").join(linked, "id", how="anti")):
        messages.warn(
            f"No charge, and so no calc_mz, for {counted(uncharged, 'PSM')}. "
            "Ingest the spectra, or the PSMs again with --charge."
        )
