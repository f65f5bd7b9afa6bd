"""The PSMs of MaxQuant's msms.txt and evidence.txt, which leave out fixed modifications and labels.

Fixed modifications are restored from the calculated m/z, and an isobaric tag from the gap between
that and the precursor. An MS1 label comes from --label and the PSM's labelling state.
"""

from __future__ import annotations

import re
from collections import Counter
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc

from isostore.chemistry.isobaric_labels import built_in_plexes
from isostore.chemistry.labels import Label
from isostore.chemistry.modifications import named
from isostore.chemistry.ms1_labels import scheme
from isostore.chemistry.peptidoform import Peptidoform
from isostore.chemistry.proforma import PeptideError, parse
from isostore.database import Relation
from isostore.messages import note, warn
from isostore.readers.identifications.peptides import with_inferred_tags
from isostore.readers.identifications.psms import to_matches
from isostore.readers.identifications.unknown_modifications import with_stand_ins
from isostore.readers.tables.table import Table
from isostore.sql_text import read_query

_FORMS = pa.struct(
    {
        "given": pa.utf8(),
        "state": pa.int32(),
        "form": pa.utf8(),
        "shift": pa.float64(),  # its mass over the light form's
        "lacking": pa.float64(),  # its mass over the one behind `m/z`
    }
)
_HEAVY = "state > 0 OR (state IS NULL AND gap > 2)"
_SAME_MASS_DA = 0.02
_SAMPLED_PSMS = 300


def psms(table: Table) -> pa.Table:
    """The rows of `matches`."""
    name, label = table.source.path.name, table.source.label
    spectra = table.query("readers/maxquant_spectra")
    is_ms1 = label is not None and label.kind == "ms1"
    forms = _labelled_forms(table, spectra, label) if label and is_ms1 else []
    rows = table.arrow(
        read_query("readers/maxquant_psms"),
        spectra=spectra,
        labelled_forms=pa.Table.from_struct_array(pa.array(forms, _FORMS)),
        tag_masses=[plex.data["tag_mass"] for plex in built_in_plexes()],
    )
    if count := pc.sum(rows["is_second_peptide"]).as_py():
        note(
            f"{name}: a spectrum has one PSM, so {count:,} second peptides "
            "of spectra that have a first one are left out."
        )
        rows = rows.filter(pc.invert(rows["is_second_peptide"]))
    matches = to_matches(table.source, rows)
    if (
        not is_ms1
        and (table.has("state") or table.header.has("Intensity H"))
        and len(spectra.filter(_HEAVY).limit(1))
        and not pc.any(pc.match_substring_regex(matches["peptidoform"], r"(13C|2H)\(")).as_py()
    ):
        warn(
            f"{name} has PSMs of heavy forms, but does not name the label, "
            "so they are stored as light. Ingest it with --label."
        )
    return matches


def cysteine_reagent(matches: pa.Table) -> list[str]:
    """The modification that every cysteine of the PSMs carries, if any, as a fixed modification."""
    texts = matches["peptidoform"].filter(pc.match_substring(matches["sequence"], "C")).unique()
    # The second branch skips the other modifications, whose names may contain a C.
    found = re.findall(r"(C)(?:\[([^\]]*)\])?|\[[^\]]*\]", " ".join(texts.to_pylist()))
    tags = {tag for residue, tag in found if residue}
    return [f"{tag}@C" for tag in tags if tag and len(tags) == 1]


def _labelled_forms(table: Table, spectra: Relation, label: Label) -> list[tuple[object, ...]]:
    """Each peptide that needs a label, in each labelling state, with the fields of _FORMS."""
    states, labelling = len(label.channels), scheme(label.definition)
    if (highest := table.value("SELECT max(state) FROM cells") or 0) >= states:
        raise table.source.error(
            f"it has {highest + 1} labelling states, more than {label.name}. Check --label."
        )

    @cache
    def forms_of(peptide: str) -> list[Peptidoform]:
        """The peptide in each state, and last without a label."""
        try:
            read = labelling.read(parse(with_stand_ins(peptide)[0]))
        except PeptideError as error:
            raise table.source.error(f"{error}.") from None
        return [*map(read.in_channel, range(states)), read.peptide]

    def behind_mz(state: int) -> tuple[int, int, int]:
        """By table and version, `m/z` is that of the light form, the PSM's own, or the bare one."""
        return 0, state, -1

    query = "SELECT DISTINCT greatest(state, 0), peptide, mass FROM s WHERE mass > 0"
    sample = table.rows(f"{query} ORDER BY 1 DESC, 2, 3 LIMIT {_SAMPLED_PSMS}", s=spectra)
    votes = Counter(
        kind
        for state, peptide, mass in sample
        for kind, form in enumerate(behind_mz(state))
        if _has_mass(forms_of(peptide)[form], mass)
    )
    kind = max(range(3), key=votes.__getitem__)
    has_light_label = any(tags[0] for tags in labelling.tags.values())
    rows: list[tuple[object, ...]] = []
    for peptide in table.distinct(
        "peptide", spectra if has_light_label else spectra.filter(_HEAVY)
    ):
        forms, unknown = forms_of(peptide), with_stand_ins(peptide)[1]
        masses = [form.mass for form in forms]
        rows += [
            (
                peptide,
                state,
                with_inferred_tags(str(forms[state]), unknown),
                mass - masses[0],
                mass - masses[behind_mz(state)[kind]],
            )
            for state, mass in enumerate(masses[:-1])
        ]
    return rows


def _has_mass(form: Peptidoform, mass: float) -> bool:
    """Whether a form has a mass, with or without the usual reagent on its cysteines."""
    reagent = form.sequence.count("C") * named("Carbamidomethyl").mass
    return min(abs(form.mass - mass), abs(form.mass + reagent - mass)) < _SAME_MASS_DA
