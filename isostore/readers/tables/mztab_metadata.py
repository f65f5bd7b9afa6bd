"""What the metadata of an mzTab file says: its runs, assays, scores and fixed modifications."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from urllib.parse import unquote

from isostore.chemistry.labels import channel_name
from isostore.readers.source import run_name


class Assay(NamedTuple):
    """What a column of abundances measures."""

    run: str
    channel: str | None


@dataclass(frozen=True)
class Metadata:
    """The values of the MTD lines by name. A unit's name ends in that of its column."""

    values: dict[str, str]

    def numbered(self, pattern: str) -> dict[int, str]:
        """The values of names such as `assay[#]-ms_run_ref`, by their number."""
        name = re.compile(re.escape(pattern).replace(r"\#", r"(\d+)"))
        found = ((name.fullmatch(key), value) for key, value in self.values.items())
        return {int(match[1]): value for match, value in found if match}

    def scores(self, level: str) -> dict[int, str]:
        """The names of the search engine scores of a `psm`, `peptide` or `protein`."""
        scores = self.numbered(f"{level}_search_engine_score[#]")
        return {number: parameter(text)[2] for number, text in scores.items()}

    def q_value_number(self, level: str) -> int | None:
        """Which of a level's scores is a q-value."""
        names = self.scores(level)
        return next((n for n in names if re.search(r"(?i)q[-_ ]?value", names[n])), None)

    @property
    def is_from_maxquant(self) -> bool:
        """Whether MaxQuant is among the software."""
        return any("maxquant" in text.lower() for text in self.numbered("software[#]").values())

    @cached_property
    def runs(self) -> dict[str, str]:
        """The run of each `ms_run[1]`. If the only one has no location, it has no name either."""
        locations = self.numbered("ms_run[#]-location")
        return {
            f"ms_run[{n}]": f"ms_run_{n}" if text in ("", "null") else run_name(unquote(text))
            for n, text in locations.items()
            if text not in ("", "null") or len(locations) > 1
        }

    @cached_property
    def assays(self) -> dict[int, Assay]:
        """Each assay. One of several fractions goes by the first, as its abundances are sums."""
        reagents = self.numbered("assay[#]-quantification_reagent")
        assays = {}
        for number, references in self.numbered("assay[#]-ms_run_ref").items():
            run = self.runs.get(references.split(",")[0].strip(), f"assay_{number}")
            assays[number] = Assay(run, _channel(reagents.get(number, "")))
        return assays

    def of_assays(self, numbers: list[int]) -> list[Assay]:
        """What the columns of some assays measure."""
        return _distinct([self.assays.get(n) for n in numbers], [f"assay_{n}" for n in numbers])

    def of_study_variables(self, numbers: list[int]) -> list[Assay]:
        """A study variable is its assay if it has just one, and else a sample of its own."""
        references = self.numbered("study_variable[#]-assay_refs")
        descriptions = self.numbered("study_variable[#]-description")
        assays = []
        for number in numbers:
            own = re.findall(r"\d+", references.get(number, ""))
            assay = self.assays.get(int(own[0])) if len(own) == 1 else None
            name = descriptions.get(number)
            assays.append(assay or (Assay(name, None) if name and name != "null" else None))
        return _distinct(assays, [f"study_variable_{n}" for n in numbers])

    @property
    def fixed_modifications(self) -> list[str]:
        """The fixed modifications, which some writers leave out of the rows."""
        fixed = []
        for number, site in self.numbered("fixed_mod[#]-site").items():
            position = self.values.get(f"fixed_mod[{number}]-position", "")
            _, accession, title, _ = parameter(self.values.get(f"fixed_mod[{number}]", ""))
            if "protein" in position.lower() or not site or not (accession or title):
                continue
            if "term" in position and len(site) == 1:
                terminus = position.removeprefix("Any ")
                site = terminus if site == "X" else f"{terminus} {site}"  # OpenMS' any residue
            is_known = accession.upper().startswith(("UNIMOD:", "CHEMMOD:"))
            fixed.append(f"{proforma_tag(accession) if is_known else title}@{site}")
        return fixed


def _distinct(assays: list[Assay | None], names: list[str]) -> list[Assay]:
    """The assays, or else plain names where the metadata does not tell them all apart."""
    known = [assay for assay in assays if assay]
    return known if len(set(known)) == len(names) else [Assay(name, None) for name in names]


def _channel(reagent: str) -> str | None:
    """`114` for `iTRAQ reagent 114` or `itraq4plex_114`, and `heavy` for `SILAC heavy`."""
    _, _, name, value = parameter(reagent)
    found = re.search(r"(?i)(?<![\da-z])(1[1-3]\d ?[nc]?d?|light|medium|heavy)$", value or name)
    return channel_name(found[1]) if found else None


def parameter(text: str) -> list[str]:
    """The vocabulary, accession, name and value of `[MS, MS:1001171, Mascot:score, ]`."""
    parts = re.findall(r'\s*("[^"]*"|[^,]*)\s*,', text.strip().strip("[]") + ",,,,")
    return [part.strip().strip('"') for part in parts[:4]]


def proforma_tag(accession: str) -> str:
    """An accession as ProForma has it. A CHEMMOD is a mass or a formula."""
    accession = accession.partition("|")[0].strip()
    kind, _, value = accession.partition(":")
    if kind.upper() != "CHEMMOD":
        return accession
    if not re.search("[A-DF-Z]", value):
        return value if value.startswith(("+", "-")) else f"+{value}"
    sign = "-" if value.startswith("-") else ""
    atoms = re.findall(r"([A-Z][a-z]?)\(?(-?\d*)\)?", value)
    return "Formula:" + "".join(f"{atom}{int(sign + '1') * int(n or 1)}" for atom, n in atoms)
