"""pepXML, the format of the Trans-Proteomic Pipeline.

Its modification masses include the residue, or the H or OH of a terminus. Each run of a file has
its own search summaries, and so its own static modifications.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from isostore.chemistry.fixed import FixedModification
from isostore.chemistry.mass_shifts import Spot, added_mass, explain, is_known
from isostore.chemistry.masses import mz
from isostore.chemistry.modifications import EXACT_DA
from isostore.chemistry.peptidoform import spot_at
from isostore.readers.identifications import localizations
from isostore.readers.identifications import xml_values as values
from isostore.readers.identifications.psms import Builder, Row
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.xml import Element, elements, root_tag

_DECLARED_TOLERANCE_DA = 0.011  # a hit may give a declared mass with fewer decimals
_AVERAGE_EXCESS_DA = 0.3  # no modified residue's average mass exceeds its monoisotopic by more


@dataclass(eq=False)
class _Search:
    """What the search summaries of one run declare."""

    run: str | None
    is_average: bool = False
    declared: list[tuple[str, float, float]] = field(default_factory=list)
    """(site, mass with the residue, mass difference) of each modification."""
    fixed: list[FixedModification] = field(default_factory=list)
    _shifts: dict[tuple[Spot, float], list[str]] = field(default_factory=dict)

    def add_summary(self, summary: Element) -> None:
        self.run = self.run or summary.get("base_name")
        self.is_average |= summary.get("precursor_mass_type") == "average"
        for entry in summary.iterchildren("{*}aminoacid_modification", "{*}terminal_modification"):
            site = entry.get("aminoacid") or values.required(entry, "terminus").lower()
            difference = values.number(entry, "massdiff") or 0
            self.declared.append((site, values.number(entry, "mass") or 0, difference))
            terminus = entry.get("peptide_terminus", "").lower()
            is_everywhere = entry.get("protein_terminus", "") in ("", "N")  # N is "no"
            if values.is_true(entry.get("variable")) is False and is_everywhere:
                sites = tuple(end + site for end in terminus) or tuple(site)
                self.fixed.append(FixedModification(difference, sites))

    def shifts(self, spot: Spot, total: float) -> list[str]:
        """The signed masses that make up a mass which includes the residue or terminal group."""
        if (spot, total) not in self._shifts:
            found = self._explain(spot, total)
            self._shifts[spot, total] = [f"{m:+.6f}" for m in found if abs(m) >= EXACT_DA]
        return self._shifts[spot, total]

    def _explain(self, spot: Spot, total: float) -> list[float]:
        """A declared difference is preferred to a subtraction, which is off with average masses."""
        added = added_mass(total, spot)
        static = [rule.tag for rule in self.fixed if spot.place in rule.sites][:1]
        for site, mass, difference in self.declared:
            if site != spot.place or abs(mass - total) > _DECLARED_TOLERANCE_DA:
                continue
            for shifts in ([difference], [*static, difference]):
                masses = [shift for shift in shifts if isinstance(shift, float)]
                is_close = abs(sum(masses) - added) < _AVERAGE_EXCESS_DA
                if is_close and all(is_known(explain(shift, spot)) for shift in masses):
                    return masses
        return [added]


@values.checked
def read(source: Source) -> Batches:
    """The best PSM of each query."""
    builder = Builder(source)
    for search, queries in groupby(_queries(source), key=lambda pair: pair[0]):
        yield from builder.stream((rows for _, rows in queries), search.fixed)
    builder.finish()


def _queries(source: Source) -> Iterator[tuple[_Search, list[Row]]]:
    run_summary, search = None, _Search(None)
    for element in elements(source, "search_summary", "spectrum_query"):
        if element.getparent() is not run_summary:
            run_summary = element.getparent()
            search = _Search(run_summary.get("base_name"))
        if element.tag.endswith("search_summary"):
            search.add_summary(element)
        else:
            yield search, _rows(element, search)


def _rows(query: Element, search: _Search) -> list[Row]:
    hits = [(values.integer(hit, "hit_rank") or 1, hit) for hit in query.iter("{*}search_hit")]
    if not hits:
        return []
    charge = values.integer(query, "assumed_charge")
    mass = values.number(query, "precursor_neutral_mass")
    spectrum = {
        "run": None if search.run == "NA" else search.run,  # as Crux writes it
        "spectrum": query.get("spectrum"),
        "native_id": query.get("spectrumNativeID") or query.get("native_id") or None,
        "scan": values.integer(query, "start_scan") or None,  # 0 where a peak list has no scans
        "rt_s": values.number(query, "retention_time_sec"),
        "mobility": values.number(query, "ion_mobility"),
        "charge": charge,
        "precursor_mz": mz(mass, charge) if mass and charge else None,
    }
    top = min(rank for rank, _ in hits)
    return [spectrum | _psm(hit, search) for rank, hit in hits if rank == top]


def _psm(hit: Element, search: _Search) -> Row:
    sequence = values.required(hit, "peptide")
    proteins, tags, scores = [hit], [], {}
    sites: list[localizations.Entry] = []
    for child in hit:
        tag = child.tag
        if tag.endswith("search_score"):
            scores[child.get("name", "")] = child.get("value")
        elif tag.endswith("alternative_protein"):
            proteins.append(child)
        elif tag.endswith("modification_info"):
            tags = _tags(child, sequence, search)
        elif tag.endswith("analysis_result"):
            scores = _analysis_scores(child, scores)
            sites += localizations.of_pepxml(child)
    accessions = (protein.get("protein", "").split()[:1] for protein in proteins)
    return values.confidence(scores) | {
        "peptidoform": values.tagged(hit, sequence, tags),
        "reported_mass": None if search.is_average else values.number(hit, "calc_neutral_pep_mass"),
        "proteins": list(dict.fromkeys(word for words in accessions for word in words)),
        "lacks_proteins": len(proteins) == 1 and (values.integer(hit, "num_tot_proteins") or 1) > 1,
        "is_protein_c_term": values.ends_protein(
            protein.get("peptide_next_aa") for protein in proteins
        ),
        "is_rejected": values.is_true(hit.get("is_rejected")),
        "localizations": sites or None,
    }


def _analysis_scores(analysis: Element, scores: dict[str, str | None]) -> dict[str, str | None]:
    """Add a post-processor's scores. iProphet's probability replaces PeptideProphet's."""
    for result in analysis:
        if result.tag.endswith("interprophet_result"):
            scores["prophet probability"] = result.get("probability")
        elif result.tag.endswith("peptideprophet_result"):
            scores.setdefault("prophet probability", result.get("probability"))
        elif result.tag.endswith("percolator_result"):
            scores |= {"q-value": result.get("q_value"), "pep": result.get("pep")}
    return scores


def _tags(info: Element, sequence: str, search: _Search) -> list[tuple[int, str]]:
    totals = [
        (0, values.number(info, "mod_nterm_mass")),
        (len(sequence) + 1, values.number(info, "mod_cterm_mass")),
    ]
    for entry in info.iterchildren("{*}mod_aminoacid_mass"):
        position = values.integer(entry, "position") or 0
        if not 1 <= position <= len(sequence):
            raise ValueError(f"line {entry.sourceline} modifies a residue that {sequence} lacks")
        totals.append((position, values.number(entry, "mass")))
    return [
        (position, shift)
        for position, total in totals
        if total
        for shift in search.shifts(spot_at(sequence, position), total)
    ]


READERS = [
    Reader(
        "pepXML",
        ("matches",),
        lambda source: root_tag(source) in ("msms_pipeline_analysis", "msms_run_summary"),
        read,
    )
]
