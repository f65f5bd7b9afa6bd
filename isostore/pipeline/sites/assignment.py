"""Assign a study's ions to sites: find the modification, place the peptides, apply the filters."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from isostore import messages
from isostore.chemistry.modifications import Modification, by_name, unknown
from isostore.chemistry.sites import SAME_MASS_DA, is_name_of, modifications_in, positions_of
from isostore.database import Relation
from isostore.errors import OptionError, counted, listing
from isostore.pipeline.sites.options import SitesOptions
from isostore.pipeline.steps import NothingToDo
from isostore.store.session import Session

INPUTS = (
    *("ion_quantities", "protein_groups", "sequences", "reported_sequences"),
    *("matches", "psms", "quantities", "reporters"),
)

MOST_UNPLACED = 0.1
"""A larger share of ions without a position draws a warning: the FASTA file may be another."""

_NEEDED = (
    "Ingest the FASTA file that was searched, or a table that says where peptides start, such as "
    "MaxQuant's site table."
)
_OR_KEEP = "--keep-unplaced names sites by their peptides instead."


class Assignment(NamedTuple):
    """The rows of the models of these names in steps/sites."""

    modification: str
    carried_sites: Relation
    sites: Relation
    unmodified_ions: Relation
    is_scored: bool
    """Whether any site has a localisation probability."""


def assign(db: Session, ions: pa.Table, options: SitesOptions) -> Assignment:
    """The sites of a study's numbered ions. Raises NothingToDo if none can be summarised."""
    peptidoforms = ions["peptidoform"].unique().drop_null().to_pylist()
    modification = _modification(options.modification, peptidoforms)
    scored = db.model("steps/sites/scored_forms")
    peptidoforms += db.column("SELECT DISTINCT peptidoform FROM scored", scored=scored)
    forms = _forms(modification, peptidoforms)
    names = db.column(
        "SELECT DISTINCT unnest(localizations).modification FROM scored", scored=scored
    )
    probabilities = db.model(
        "steps/sites/probabilities",
        scored_forms=scored,
        forms=forms,
        names=[name for name in names if name and is_name_of(modification, name)],
    )
    described = db.model("steps/sites/described_ions", ions=ions, forms=forms)
    modified = described.filter("places IS NOT NULL")
    members = db.model("steps/sites/members", groups=modified)
    placed = db.model("steps/sites/placed_peptides", modified_peptides=modified, members=members)
    keep_unplaced = options.keep_unplaced or _lacks_sequences(db, placed)
    carried = db.model(
        "steps/sites/carried_sites",
        modified_peptides=modified,
        placed_peptides=placed,
        probabilities=probabilities,
        min_localization=options.min_localization,
        keep_unplaced=keep_unplaced,
    )
    if not keep_unplaced:
        _check_positions(db, carried)
    sites = db.model("steps/sites/sites", carried_sites=carried, modification=modification.name)
    if not len(sites):
        reasons = db.column("SELECT DISTINCT left_out FROM ions ORDER BY ALL", ions=carried)
        raise NothingToDo(
            f"Every ion with {modification.name} is left out ({listing(reasons)}). "
            "See --min-localization, and --keep-shared of `summarize`."
        )
    unmodified = db.model("steps/sites/unmodified_ions", described_ions=described)
    is_scored = _check_probabilities(carried, modification, options)
    return Assignment(modification.name, carried, sites, unmodified, is_scored)


def _modification(wanted: str, peptidoforms: Sequence[str]) -> Modification:
    """The modification of the study's peptides that a name or a mass stands for."""
    known = by_name(wanted)
    if known and any(f"[{known.name}]" in text for text in peptidoforms):
        return known
    counts = Counter(name for text in peptidoforms for name in modifications_in(text))
    for name, _ in counts.most_common():
        mass = _mass(name)
        found = by_name(name) or (unknown(mass) if mass else Modification(name, float("nan")))
        if name == wanted or abs(found.mass - (_mass(wanted) or float("nan"))) < SAME_MASS_DA:
            return found
    present = f"The peptides have {listing(sorted(counts), 12) or 'no modifications'}."
    if not peptidoforms:
        present = "The study has no quantified peptides. Run `isostore quantify`, or ingest some."
    if not known and not _mass(wanted):
        raise OptionError(f"--modification {wanted!r} is not a name in Unimod. {present}")
    raise NothingToDo(f"No ion has {known.name if known else wanted} (--modification). {present}")


def _mass(text: str) -> float | None:
    return float(text) if re.fullmatch(r"[-+]?\d+\.\d+", text) else None


def _forms(modification: Modification, peptidoforms: Sequence[str]) -> pa.Table:
    """The peptidoforms that have a modification, and the `places` where."""
    tag = f"[{modification.name}]"
    texts = list(dict.fromkeys(text for text in peptidoforms if text and tag in text))
    places = [positions_of(modification.name, text) for text in texts]
    return pa.table({"peptidoform": texts, "places": pa.array(places, pa.list_(pa.int32()))})


def _lacks_sequences(db: Session, placed: Relation) -> bool:
    """Whether nothing in the study gives positions. If so, warn of what is needed."""
    if len(placed) or db.value("SELECT count(*) FROM sequences"):
        return False
    messages.warn(
        "The sites have no positions: the study has no protein sequences. They are named by their "
        f"peptides, so a missed cleavage is a site of its own. {_NEEDED}"
    )
    return True


def _check_positions(db: Session, carried: Relation) -> None:
    """Raise if no peptide has a position, and warn if many lack one."""
    [(n_ions, n_unplaced, example)] = (
        carried.filter("site IS NOT NULL")
        .aggregate(
            "count(DISTINCT ion), count(DISTINCT ion) FILTER (position IS NULL), "
            "min(protein) FILTER (position IS NULL)"
        )
        .fetchall()
    )
    if 0 < n_unplaced == n_ions:
        accession = db.value("SELECT min(accession) FROM sequences")
        raise NothingToDo(
            "The sites have no positions: no modified peptide is in its protein's sequence. The "
            f"peptides name proteins like {example!r}, and the FASTA file like {accession!r}. "
            f"{_NEEDED} {_OR_KEEP}"
        )
    if n_unplaced > MOST_UNPLACED * n_ions:
        messages.warn(
            f"{n_unplaced:,} of {counted(n_ions, 'modified ion')} have no known position in their "
            f"protein, such as {example!r}, and are left out. {_NEEDED} {_OR_KEEP}"
        )


def _check_probabilities(
    carried: Relation, modification: Modification, options: SitesOptions
) -> bool:
    """Warn of ions that cannot be filtered. Returns whether any can."""
    counts = "count(DISTINCT ion), count(DISTINCT ion) FILTER (localization IS NULL)"
    [(n_ions, n_unscored)] = carried.filter("left_out IS NULL").aggregate(counts).fetchall()
    if n_unscored and options.min_localization:
        which = "" if n_unscored == n_ions else f" on {n_unscored:,} of {n_ions:,} ions"
        messages.warn(
            f"The files give no localisation probabilities for {modification.name}{which}. Those "
            "sites are taken where the search engine put them, without --min-localization."
        )
    return bool(n_unscored < n_ions)
