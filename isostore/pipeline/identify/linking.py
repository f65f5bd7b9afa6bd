"""Find each match's spectrum by its surest key, and check it by the precursor's m/z."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.chemistry import proforma
from isostore.chemistry.fixed import Rules, with_fixed
from isostore.chemistry.masses import NEUTRON_SHIFT, PROTON
from isostore.chemistry.omitted import likeliest_rules, oxidised_forms
from isostore.errors import counted, listing
from isostore.pipeline.identify.options import IdentifyOptions
from isostore.sql_text import read_query
from isostore.store.session import Session

EXACT_MZ = 0.02
"""Precursors this close, give or take isotope peaks, are the same."""

LINK_SECONDS = 3.0
"""A match with no other key is sought this near its time, which tables round to a second or so."""

OBSERVED_DA = 0.05
"""How close restored modifications must bring a peptide to its spectrum's precursor mass."""

_PICKED_PEAKS = 3  # an instrument may pick the monoisotopic peak or one of the next two
_SAMPLE_ROWS = 60
_FEWEST_EXPLAINED = 3  # some combination of modifications will fit one or two masses by chance

_CONSTANTS = {"proton": PROTON, "neutron": NEUTRON_SHIFT, "exact_mz": EXACT_MZ}


def link_matches(db: Session, options: IdentifyOptions) -> None:
    """Make `links` from `reported`, and report the matches that stay unlinked."""
    db.create("fragment_spectra", "steps/identify/fragment_spectra")
    db.create("leads", "steps/identify/leads")
    _follow_leads(db, options)
    if _restore_omitted(db):
        _follow_leads(db, options)
    by_time = read_query("steps/identify/time_leads")
    if db.value(f"INSERT INTO leads\n{by_time}", seconds=LINK_SECONDS):
        _follow_leads(db, options)
    _report(db)


def _follow_leads(db: Session, options: IdentifyOptions) -> None:
    db.create("checked", "steps/identify/checked", near_mz=options.link_tolerance, **_CONSTANTS)
    db.create("links", "steps/identify/links")


def _restore_omitted(db: Session) -> bool:
    """Add the modifications that a file without masses omits, if most misfits agree on them."""
    db.create("misfits", "steps/identify/misfits", proton=PROTON)
    misfits = db.sql("SELECT peptidoform, observed_mass FROM misfits").to_arrow_table()
    sample = misfits.take(np.arange(0, len(misfits), max(1, len(misfits) // _SAMPLE_ROWS)))
    gaps = [_gap(row["peptidoform"], row["observed_mass"]) for row in sample.to_pylist()]
    rules, explained = likeliest_rules(gaps, OBSERVED_DA)
    if explained < max(_FEWEST_EXPLAINED, len(gaps) / 2):
        return False
    db.register("variants", _variants(misfits["peptidoform"].unique().to_pylist(), rules))
    restored = db.value(
        read_query("steps/identify/restore"),
        peaks=_PICKED_PEAKS,
        tolerance=OBSERVED_DA,
        **_CONSTANTS,
    )
    added = ", ".join([*map(str, rules), "Oxidation@M"])
    messages.note(
        f"{restored:,} matches lacked modifications that their spectra's precursor masses show. "
        f"Added where they fit: {added}."
    )
    return True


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


def _report(db: Session) -> None:
    counts = db.rows(read_query("steps/identify/link_counts"))
    total, timed, unlinked, misfits = (sum(row[at] for row in counts) for at in range(1, 5))
    matches = counted(total, "match", "matches")
    if unlinked:
        runs = listing(f"{count:,} in {run}" for run, _, _, count, _ in counts if count)
        messages.warn(
            f"{unlinked:,} of {matches} unlinked ({runs}): {misfits:,} with a spectrum of another "
            f"precursor m/z, {unlinked - misfits:,} with no such spectrum in the run. "
            "Check that the files belong together, or see --fixed-mod and --link-tolerance."
        )
    elif total > timed:
        messages.note(f"Linked {total - timed:,} of {matches} to spectra.")
    if timed:
        messages.note(
            f"{timed:,} of {matches} unlinked: they name no spectrum, and go by their time."
        )
    uncharged = db.value(
        "SELECT count(*) FROM reported ANTI JOIN links USING (id) WHERE charge IS NULL"
    )
    if uncharged:
        messages.warn(
            f"No charge, and so no calc_mz, for {counted(uncharged, 'match', 'matches')}. "
            "Ingest the spectra, or the matches again with --charge."
        )
