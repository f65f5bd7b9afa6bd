"""Each run's plex: its channels, which of them are used, its reference, and its impurities."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from isostore.chemistry.impurities import Certificate, mixing_matrix
from isostore.chemistry.isobaric_labels import has_twins, reporter_mz
from isostore.chemistry.labels import Label, parse_label
from isostore.errors import listing
from isostore.messages import note
from isostore.pipeline.quantifiers.ions import reference_channel
from isostore.pipeline.steps import Step
from isostore.readers.impurities import read_certificate
from isostore.readers.source import Source

_SCHEMA = pa.schema(
    {
        "run": pa.string(),
        "channels": pa.list_(pa.string()),
        "expected_mz": pa.list_(pa.float64()),
        "is_used": pa.list_(pa.bool_()),
        "reference": pa.int32(),  # position in `channels`, from 1 as in SQL
        "tag_mass": pa.float64(),
        "mixing": pa.list_(pa.list_(pa.float64())),
        "is_from_table": pa.bool_(),
    }
)


@dataclass(frozen=True)
class Plex:
    """One run's label, as the design and the options use it."""

    run: str
    label: Label
    empty: Collection[str]
    """The channels that the design marks `Empty`."""
    reference: str
    certificate: Certificate | None
    is_from_table: bool
    """Its reporters were ingested as a table, so its spectra are not searched for them."""


def describe_plexes(step: Step, runs: list[str], impurities: Path | None) -> list[Plex]:
    """The runs' plexes. A bad certificate is refused here, before any spectrum is read."""
    rows = step.db.query("steps/isobaric/run_labels", runs=runs).fetchall()
    labels = {definition: parse_label(definition) for _, definition, *_ in rows}
    certificates = {
        definition: read_certificate(Source(impurities), label) if impurities else None
        for definition, label in labels.items()
    }
    if not impurities:
        note("No impurity correction is applied. Give the reagents' certificate with --impurities.")
    if both := [run for run, *_, has_table, has_spectra in rows if has_table and has_spectra]:
        note(f"The reporters of {listing(both)} come from the ingested table, not the spectra.")
    return [
        Plex(run, labels[text], empty, reference_channel(step, run), certificates[text], has_table)
        for run, text, empty, has_table, _ in rows
    ]


def mix_plexes(step: Step, plexes: list[Plex], resolved: Collection[str]) -> None:
    """Give SQL the table `plexes`. In the runs of `resolved`, 13C and 15N peaks lie apart."""
    rows = [_row(plex, plex.run in resolved or has_twins(plex.label)) for plex in plexes]
    step.db.register("plexes", pa.Table.from_pylist(rows, _SCHEMA))
    if shares := {plex.label.name: plex.certificate for plex in plexes if plex.certificate}:
        step.parameters["impurity_shares"] = shares


def _row(plex: Plex, is_resolved: bool) -> dict[str, object]:
    label, certificate = plex.label, plex.certificate
    return {
        "run": plex.run,
        "channels": label.channels,
        "expected_mz": reporter_mz(label),
        "is_used": [channel not in plex.empty for channel in label.channels],
        "reference": label.channels.index(plex.reference) + 1,
        "tag_mass": label.data.get("tag_mass"),
        "mixing": mixing_matrix(certificate, label, is_resolved).tolist() if certificate else None,
        "is_from_table": plex.is_from_table,
    }
