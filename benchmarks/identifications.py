"""Reading simulated pepXML and mzIdentML at two sizes: memory should not follow the file's size.

pyteomics reads the smaller pepXML beside it. It only parses, while isostore also resolves and
weighs each peptide. The last row is a whole `ingest`, which filters the study's matches too.
"""

from __future__ import annotations

import random
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import cached, isostore, measure, print_table, scratch, size_mb

SIZES = (40_000, 200_000)

_READ = """
import sys, pathlib
from isostore.readers import find_reader, Source
source = Source(pathlib.Path(sys.argv[1]))
print(sum(len(batch) for _, batch in find_reader(source).read(source)))
"""
_PYTEOMICS = """
import sys
from pyteomics.pepxml import PepXML
print(sum(1 for _ in PepXML(sys.argv[1], read_schema=False, use_index=False)))
"""


def peptides(count: int) -> Iterator[tuple[int, str, str]]:
    """The number, sequence and protein of each match. Each sequence has M second."""
    rng = random.Random(0)
    for n in range(1, count + 1):
        sequence = "AM" + "".join(rng.choices("ADEFGHILNPQSTVWY", k=10)) + "K"
        yield n, sequence, "DECOY_" * (n % 5 == 0) + f"P{n // 20}"


def pepxml(count: int) -> Iterator[str]:
    """The text of a file with three hits a query."""
    yield '<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML">'
    yield '<msms_run_summary base_name="run">'
    for n, sequence, protein in peptides(count):
        yield f'<spectrum_query spectrum="run.{n}.{n}.2" start_scan="{n}" assumed_charge="2">'
        yield "<search_result>"
        for rank in (1, 2, 3):
            yield (
                f'<search_hit hit_rank="{rank}" peptide="{sequence}" protein="{protein}">'
                '<modification_info><mod_aminoacid_mass position="2" mass="147.0354"/>'
                f'</modification_info><search_score name="xcorr" value="{n % 97 / rank}"/>'
                f'<search_score name="expect" value="{rank / n}"/></search_hit>'
            )
        yield "</search_result></spectrum_query>\n"
    yield "</msms_run_summary></msms_pipeline_analysis>"


def mzidentml(count: int) -> Iterator[str]:
    """The text of a file with one item a result."""
    yield '<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.1"><SequenceCollection>'
    for n, _, protein in peptides(count):
        yield f'<DBSequence id="D{n}" accession="{protein}"/>\n'
    for n, sequence, _ in peptides(count):
        yield (
            f'<Peptide id="P{n}"><PeptideSequence>{sequence}</PeptideSequence>'
            '<Modification location="2" monoisotopicMassDelta="15.994915">'
            '<cvParam accession="UNIMOD:35" name="Oxidation"/></Modification></Peptide>\n'
        )
    for n, _, _ in peptides(count):
        yield f'<PeptideEvidence id="E{n}" dBSequence_ref="D{n}" peptide_ref="P{n}"/>\n'
    yield '</SequenceCollection><SpectraData id="S" location="run.mzML"/>'
    yield '<SpectrumIdentificationList id="L">'
    for n, _, _ in peptides(count):
        yield (
            f'<SpectrumIdentificationResult spectrumID="scan={n}" spectraData_ref="S">'
            f'<SpectrumIdentificationItem rank="1" chargeState="2" peptide_ref="P{n}">'
            f'<PeptideEvidenceRef peptideEvidence_ref="E{n}"/>'
            f'<cvParam accession="MS:1002052" name="MS-GF:SpecEValue" value="{1 / n}"/>'
            "</SpectrumIdentificationItem></SpectrumIdentificationResult>\n"
        )
    yield "</SpectrumIdentificationList></MzIdentML>"


def write(parts: Iterator[str], path: Path) -> None:
    """Write a text that comes in parts."""
    with path.open("w") as file:
        file.writelines(parts)


def main() -> None:
    """Print the table."""
    files = {
        (name, count): cached(f"matches_{count}.{name}", partial(write, text(count)))
        for name, text in (("pepXML", pepxml), ("mzIdentML", mzidentml))
        for count in SIZES
    }
    jobs = [("isostore's reader", key, [sys.executable, "-c", _READ]) for key in files]
    jobs.append(("pyteomics", ("pepXML", SIZES[0]), [sys.executable, "-c", _PYTEOMICS]))
    jobs.append(("isostore ingest", ("pepXML", SIZES[1]), isostore("ingest", scratch("xml") / "s")))
    rows = []
    for program, (name, count), command in jobs:
        path = files[name, count]
        used = measure([*command, path])
        if used.stdout.strip() not in ("", str(count)):
            raise SystemExit(f"{program} read {used.stdout.strip()} of {count} matches.")
        rows.append([program, name, count, size_mb(path), used.wall_s, used.cpu_s, used.peak_mb])
    print_table(
        "Simulated identifications in XML",
        ["program", "format", "matches", "MB", "s", "CPU s", "peak MB"],
        rows,
    )


if __name__ == "__main__":
    main()
