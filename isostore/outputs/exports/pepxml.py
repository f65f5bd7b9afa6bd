"""pepXML: copies of the ingested files, with each ion's ratio as an XPRESS result.

XPRESS reports light over heavy, with the masses of the singly protonated ions.
"""

from __future__ import annotations

import gzip
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from isostore.chemistry import ms1_labels
from isostore.chemistry.labels import parse_label
from isostore.chemistry.masses import PROTON
from isostore.chemistry.proforma import parse
from isostore.errors import AnalysisError, InputError, OptionError
from isostore.messages import note
from isostore.outputs.exports.checks import is_folder, one_study, refuse_inputs
from isostore.outputs.exports.options import ExportOptions
from isostore.outputs.exports.xpress import Annotator, Attributes
from isostore.outputs.files import replacing
from isostore.readers.source import Source, run_name
from isostore.readers.xml import utf8_chunks
from isostore.store.layout import sha256_of
from isostore.store.session import Session
from isostore.version import VERSION

Record = dict[str, Any]

VIEWER_PPM = "20"
"""The window in which the pipeline's viewer draws an ion's chromatograms. It affects no ratio."""


def write(db: Session, output: Path, options: ExportOptions) -> list[Path]:
    """Write a copy of each pepXML file that has PSMs of MS1-labelled runs."""
    study = one_study(db, "ion_quantities", "quantify", "pepxml")
    sources = db.query("exports/pepxml_sources", study=study).fetchall()
    if not sources:
        raise AnalysisError(
            f"Study {study} has no pepXML file with PSMs of runs that have an MS1 label, such "
            "as SILAC, so there are no XPRESS ratios to add. Use --to mztab or --to csv."
        )
    found = [_find(Path(source), sha256, options.source, db) for source, sha256, *_ in sources]
    paths = _destinations(found, output)
    refuse_inputs(db, paths)
    time = db.snapshot.manifest.latest[study, "quantify"].created_at.replace(" ", "T")
    for source, path, (_, _, runs, definitions) in zip(found, paths, sources, strict=True):
        results = Results(db, study, runs, options.heavy_channel)
        summary = _summary(definitions[0], options.heavy_channel)
        with replacing(path) as draft, _open(draft, path.suffix == ".gz") as file:
            annotator = Annotator(file, summary, time, results.of_hit)
            annotator.copy(utf8_chunks(Source(source)))
        note(f"{path.name}: {annotator.added:,} of {results.count:,} accepted PSMs got a ratio.")
    return paths


class Results:
    """The XPRESS results of some runs' accepted PSMs."""

    def __init__(self, db: Session, study: str, runs: list[str], heavy: str | None) -> None:
        self._heavy = heavy
        self._answered: Attributes | None = None
        self._ions = {
            (row["run"], row["peptidoform"], row["charge"]): row
            for row in _records(db, "pepxml_ions", study, runs)
        }
        self._psms = defaultdict(list)
        for row in _records(db, "pepxml_psms", study, runs):
            self._psms[row["alias"], row["sequence"]].append(row)
        self.count = sum(map(len, self._psms.values()))

    def of_hit(self, base_name: str, query: Attributes, hit: Attributes) -> Attributes | None:
        """The result for a search hit, if the store accepted it and measured its ratio."""
        if query is self._answered:  # a lower hit: the same sequence, otherwise modified
            return None
        for psm in self._psms.get((run_name(base_name), hit.get("peptide", "")), ()):
            if _is_of(psm, query):
                self._answered = query
                return self._result(psm)
        return None

    def _result(self, psm: Record) -> Attributes | None:
        light, heavy = _pair(psm["definition"], self._heavy)
        stated = ms1_labels.scheme(psm["definition"])
        for scheme in (stated, *map(ms1_labels.scheme, stated.variants)):
            labelling = scheme.read(parse(psm["peptidoform"]))
            if ion := self._ions.get((psm["run"], str(labelling.peptide), psm["charge"])):
                channels = dict(ion["channels"])
                sides = [channels.get(scheme.channels[at]) for at in (light, heavy)]
                masses = [labelling.in_channel(at).mass + PROTON for at in (light, heavy)]
                return _attributes(sides, masses) if all(sides) else None
        return None


def _records(db: Session, query: str, study: str, runs: list[str]) -> list[Record]:
    return db.query(f"exports/{query}", study=study, runs=runs).to_arrow_table().to_pylist()


def _is_of(psm: Record, query: Attributes) -> bool:
    """Whether a stored PSM came from this spectrum query."""
    if query.get("assumed_charge", "0").lstrip("+") not in ("0", str(psm["charge"])):
        return False
    if psm["title"]:
        return psm["title"] == query.get("spectrum", "").strip()
    if psm["scan"] and query.get("start_scan", "").strip("0"):
        return str(psm["scan"]) == query["start_scan"].lstrip("0")
    return query.get("spectrum") in (psm["native_id"], str(psm["scan"]))


def _attributes(sides: Sequence[Any], masses: Sequence[float]) -> Attributes:
    light, heavy = sides
    ratio = light["ratio"] / heavy["ratio"]
    terms = ("1", _decimal(1 / ratio)) if ratio > 1 else (_decimal(ratio), "1")
    return {
        "light_firstscan": str(light["first_scan"]),
        "light_lastscan": str(light["last_scan"]),
        "light_mass": f"{masses[0]:.4f}",
        "heavy_firstscan": str(heavy["first_scan"]),
        "heavy_lastscan": str(heavy["last_scan"]),
        "heavy_mass": f"{masses[1]:.4f}",
        "mass_tol": VIEWER_PPM,
        "ratio": ":".join(terms),
        "heavy2light_ratio": ":".join(reversed(terms)),
        "light_area": repr(light["intensity"]),
        "heavy_area": repr(heavy["intensity"]),
        "decimal_ratio": _decimal(ratio),
    }


def _decimal(number: float) -> str:
    """Every digit, and no exponent, which the schema's decimals do not allow."""
    return np.format_float_positional(number, trim="0")


def _pair(definition: str, heavy: str | None) -> tuple[int, int]:
    """The positions of the light and the heavy channel in a label."""
    label = parse_label(definition)
    name = label.channel(heavy) if heavy else label.channels[-1]
    if name not in label.channels[1:]:
        choices = " or ".join(label.channels[1:])
        raise OptionError(f"--heavy-channel of {label.name} must be {choices}, not {heavy!r}.")
    return 0, label.channels.index(name)


def _summary(definition: str, heavy_channel: str | None) -> Attributes:
    light, heavy = _pair(definition, heavy_channel)
    shifts = {}
    for site, tags in ms1_labels.scheme(definition).tags.items():
        low, high = (tag.mass if tag else 0 for tag in (tags[light], tags[heavy]))
        shifts[{"N-term": "n", "C-term": "c"}.get(site, site)] = f"{high - low:.6f}"
    is_even = len(set(shifts.values())) == 1
    return {
        "version": f"isostore {VERSION}",
        "author": "isostore",
        "same_scan_range": "Y",
        "labeled_residues": "".join(shifts),
        "xpress_light": "0",
        # The schema allows one number. Where shifts differ, XPRESS lists them by site.
        "massdiff": max(shifts.values()) if is_even else " ".join(map(",".join, shifts.items())),
        "masstol": VIEWER_PPM,
        "ppmtol": "1",
        "min_num_chromatogram_points": "1",
        "min_num_isotope_peaks": "1",
    }


def _find(source: Path, sha256: str, hints: Sequence[Path], db: Session) -> Path:
    """The file with the content that was ingested, wherever it is now."""
    for hint in hints:
        if not hint.exists():
            raise InputError(hint, "there is no such file or folder. Check --source.")
    for path in _candidates(source, [*hints, Path.cwd(), db.snapshot.root.parent]):
        if path.is_file() and sha256_of(path) == sha256:
            return path
    fate = "has changed since it was ingested" if source.exists() else "is no longer there"
    raise InputError(source, f"this pepXML file {fate}. Give the original's path with --source.")


def _candidates(source: Path, places: Sequence[Path]) -> Iterator[Path]:
    yield source
    yield from (place / source.name for place in places)
    yield from places


def _destinations(sources: Sequence[Path], output: Path) -> list[Path]:
    if not is_folder(output):
        if len(sources) > 1:
            raise OptionError(
                f"There are {len(sources)} pepXML files to copy. Give --output a folder."
            )
        return [output]
    names = [run_name(source.name) for source in sources]
    return [
        output / f"{name}{f'.{number}' if names.count(name) > 1 else ''}.xpress.pep.xml"
        for number, name in enumerate(names, 1)
    ]


def _open(path: Path, is_gzipped: bool) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(path, "wb")) if is_gzipped else path.open("wb")
