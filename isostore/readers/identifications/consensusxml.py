"""OpenMS' consensusXML: features linked over runs or channels, with their identifications.

A `map` is a run, or a channel of one. A `consensusElement` is an ion, or with isobaric labels a
spectrum, and has an intensity for each map in which it was found. Its quantities name no protein,
since the file has no groups of its own to go by: they get those that `identify` makes of its PSMs.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa

from isostore import messages
from isostore.chemistry import proforma
from isostore.chemistry.labels import channel_name
from isostore.errors import counted
from isostore.readers.identifications import xml_values as values
from isostore.readers.identifications.accessions import is_decoy
from isostore.readers.identifications.idxml import TAGS, Identifications, parameters
from isostore.readers.identifications.peptides import resolve
from isostore.readers.identifications.psms import Builder, Row
from isostore.readers.source import Batches, Reader, Source, run_name
from isostore.readers.tables.plexes import MS1_CHANNELS, channels_by_shift
from isostore.readers.xml import Element, elements, local_name, root_tag

_UNIDENTIFIED = "with no identification"
_QUANTITIES = pa.schema(
    {
        "run": pa.string(),
        "channel": pa.string(),
        "peptidoform": pa.string(),
        "charge": pa.int32(),
        "psm": pa.string(),
        "intensity": pa.float64(),
        "is_transferred": pa.bool_(),
    }
)


class _Map(NamedTuple):
    run: str
    channel: str | None

    @property
    def is_reporter(self) -> bool:
        return bool(re.match(r"1[1-3]\d", self.channel or ""))


@values.checked
def read(source: Source) -> Batches:
    """The best hit of each spectrum, and the intensities of the identified features."""
    builder, document = Builder(source), _Document(source)
    for batch in builder.stream(document.spectra()):
        yield batch
        yield from document.take_quantities()
    yield from document.take_quantities()
    yield from document.identifications.reported_proteins()
    builder.finish()
    if not document.kept and set(document.left_out) == {_UNIDENTIFIED}:
        raise source.error(
            "none of its features is identified. Add the peptides with OpenMS' IDMapper."
        )
    for why, count in document.left_out.items():
        messages.note(f"{source.path.name}: left out {counted(count, 'feature')} {why}.")


@dataclass
class _Document:
    """A file as it goes by."""

    source: Source
    identifications: Identifications = field(default_factory=Identifications)
    maps: dict[str, _Map] = field(default_factory=dict)
    quantities: list[Row] = field(default_factory=list)
    kept: int = 0
    left_out: Counter[str] = field(default_factory=Counter)

    def spectra(self) -> Iterator[list[Row]]:
        """The rows of each spectrum. Meanwhile the features' rows gather in `quantities`."""
        waiting = []  # these come before the maps, which alone can name their runs
        for element in elements(self.source, "mapList", "consensusElement", *TAGS):
            match local_name(element):
                case "mapList":
                    self.maps = _maps(element)
                case "consensusElement":
                    yield from self._feature(element)
                case "UnassignedPeptideIdentification":
                    rows = self.identifications.rows(element)
                    if rows and rows[0]["run"] is None:
                        waiting.append((rows, parameters(element).get("map_index")))
                    else:
                        yield rows
                case "ProteinHit" | "UserParam":
                    self.identifications.remember(element)
        for rows, index in waiting:
            yield self._with_run(rows, index, list(self.maps.values()))

    def take_quantities(self) -> Batches:
        """The quantities that have gathered."""
        rows, self.quantities = pa.Table.from_pylist(self.quantities, _QUANTITIES), []
        if not len(rows):
            return
        peptides = resolve(self.source, rows["peptidoform"], keep_unreadable=True)
        peptidoforms = peptides["peptidoform"]
        if any(each.channel in MS1_CHANNELS.values() for each in self.maps.values()):
            peptidoforms = pa.array(map(_light_form, peptidoforms.to_pylist()))
        rows = rows.drop_columns("peptidoform").append_column("peptidoform", peptidoforms)
        yield "quantities", rows.append_column("sequence", peptides["sequence"])

    def _feature(self, feature: Element) -> Iterator[list[Row]]:
        measured = [
            (self._map(element), values.number(element, "it"))
            for element in feature.iter("{*}element")
        ]
        best = []
        for identification in feature.iterchildren("{*}PeptideIdentification"):
            if rows := self.identifications.rows(identification):
                if rows[0]["run"] is None:
                    index = parameters(identification).get("map_index")
                    rows = self._with_run(rows, index, [each for each, _ in measured])
                best.append(rows[0])
                yield rows
        if why := _why_left_out(best, any(each.channel for each, _ in measured)):
            self.left_out[why] += 1
            return
        self.kept += 1
        identified_runs = {run_name(row["run"]) for row in best if row["run"]}
        are_runs_known = not identified_runs.isdisjoint(each.run for each, _ in measured)
        self.quantities += [
            {
                "run": each.run,
                "channel": each.channel,
                "peptidoform": best[0]["peptidoform"],
                "charge": values.integer(feature, "charge") or best[0]["charge"],
                "psm": str(self.kept) if each.is_reporter else None,
                "intensity": intensity if intensity and intensity > 0 else None,
                "is_transferred": each.run not in identified_runs if are_runs_known else None,
            }
            for each, intensity in measured
        ]

    def _map(self, element: Element) -> _Map:
        if (found := self.maps.get(element.get("map"))) is None:
            raise ValueError(f"{values.cite(element)} belongs to a map that is not listed")
        return found

    def _with_run(self, rows: list[Row], index: str | None, maps: list[_Map]) -> list[Row]:
        """Rows with the run of the map that they name, or the one run that some maps have."""
        runs = {self.maps[index].run} if index in self.maps else {each.run for each in maps}
        return [row | {"run": next(iter(runs))} for row in rows] if len(runs) == 1 else rows


def _why_left_out(psms: list[Row], is_labelled: bool) -> str | None:
    """As in OpenMS, a feature counts only if its best hits agree. Their labels may differ."""
    if not psms:
        return _UNIDENTIFIED
    texts = {row["peptidoform"] for row in psms}
    if len(texts) > 1 and is_labelled:
        texts = {proforma.parse(text).sequence for text in texts}
    if len(texts) > 1:
        return "identified as several peptides (OpenMS' IDConflictResolver would choose one)"
    return "of decoys" if all(map(_is_decoy, psms)) else None


def _is_decoy(psm: Row) -> bool:
    return psm["is_decoy"] or (bool(psm["proteins"]) and all(map(is_decoy, psm["proteins"])))


def _maps(listing: Element) -> dict[str, _Map]:
    """The run and channel of each map, by its id."""
    entries = list(listing.iterchildren("{*}map"))
    if values.integer(listing, "count") not in (None, len(entries)):
        raise ValueError(f"it states {listing.get('count')} maps, but lists {len(entries)}")
    by_run = defaultdict(list)
    for entry in entries:
        by_run[run_name(entry.get("name", "")) or "map"].append(entry)
    maps: dict[str, _Map] = {}
    for run, own in by_run.items():
        ids, channels = [values.required(entry, "id") for entry in own], _channels(own)
        if len(set(channels)) == len(own) and (len(own) > 1 or run != "map"):
            maps |= {key: _Map(run, name) for key, name in zip(ids, channels, strict=True)}
        else:
            maps |= {key: _Map(f"{run}_{key}", None) for key in ids}
    return maps


def _channels(entries: list[Element]) -> list[str | None]:
    """The channels of one file's maps. MS1 labels such as `Lys8Arg10` go from light to heavy."""
    labels = [parameters(e).get("channel_name") or e.get("label", "") for e in entries]
    names = [channel_name(label) for label in labels]
    if all(re.match(r"1[1-3]\d", name) or name in MS1_CHANNELS.values() for name in names):
        return list(names)
    if len(entries) == 1 or len(set(labels)) < len(labels):
        return [None] * len(entries)
    return list(channels_by_shift(range(len(entries))).values())


def _light_form(text: str) -> str:
    try:
        return str(proforma.parse(text).without_isotopes())
    except proforma.PeptideError:
        return text


READERS = [
    Reader(
        "consensusXML",
        ("matches", "quantities"),
        lambda source: root_tag(source) == "consensusXML",
        read,
        secondary_tables=("matches", "quantities"),
    )
]
