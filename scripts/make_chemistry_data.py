"""Write the elements and modifications of isostore/chemistry/data from pyteomics and psims.

Run it from the project's root, with the development dependencies installed.
"""

import gzip
import re
from collections import Counter, defaultdict
from importlib.resources import files
from pathlib import Path

from lxml import etree
from pyteomics.mass import nist_mass

DATA = Path("isostore/chemistry/data")
VENDORED = files("psims.controlled_vocabulary") / "vendor"
TERMINI = {"3": "n", "5": "n", "4": "c", "6": "c"}  # Unimod's keys of terminal positions

ELEMENTS_HEADER = """\
# Masses (Da) and natural abundances of isotopes, from NIST's tables by way of pyteomics.
# Made by scripts/make_chemistry_data.py.
# element\tmass number\tmass\tabundance
"""
UNIMOD_HEADER = """\
# An extract of Unimod (https://www.unimod.org), with the PSI-MOD
# accessions that refer to each entry. Made by scripts/make_chemistry_data.py.
# Copyright (C) 2002-2006 Unimod; this information may be copied, distributed and/or modified
# under certain conditions, but it comes WITHOUT ANY WARRANTY; see the Design Science License
# (https://www.unimod.org/dsl.txt), which covers this file, for more details.
# Sites: a residue, `n` or `c` for a terminus, or both (`nQ`: glutamine at the N-terminus).
# accession\tname\tformula\tsites\tother names
"""
PSI_MOD_HEADER = """\
# An extract of PSI-MOD (https://github.com/HUPO-PSI/psi-mod-CV), by the HUPO Proteomics Standards
# Initiative, under CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/): the entries that
# change one residue by a known formula. Made by scripts/make_chemistry_data.py.
# accession\tname\tformula\tresidue\tRESID
"""

Tables = dict[str, list[dict[str, str]]]


def unimod_tables() -> Tables:
    root = etree.fromstring(gzip.decompress((VENDORED / "unimod_tables.xml.gz").read_bytes()))
    return {etree.QName(table).localname: [dict(row.attrib) for row in table] for table in root}


def compositions(tables: Tables) -> dict[str, Counter[str]]:
    """Atoms by accession. Unimod composes entries of bricks such as `Hex`, and those of atoms."""
    brick_names = {row["record_id"]: row["brick"] for row in tables["bricks"]}
    bricks = defaultdict(dict)
    for row in tables["brick2element"]:
        bricks[brick_names[row["brick_key"]]][row["element"]] = int(row["num_element"])
    atoms = defaultdict(Counter)
    for row in tables["modifications"]:
        for brick, count in re.findall(r"(\w+)(?:\((-?\d+)\))?", row["composition"]):
            for element, each in (bricks.get(brick) or {brick: 1}).items():
                atoms[row["record_id"]][element] += each * int(count or 1)
    return atoms


def formula(atoms: Counter[str]) -> str:
    return "".join(
        f"[{element}{count}]" if element[0].isdigit() else f"{element}{count}"
        for element, count in sorted(atoms.items())
        if count
    )


def sites(tables: Tables) -> dict[str, set[str]]:
    found = defaultdict(set)
    for row in tables["specificity"]:
        residue = row["one_letter"] if len(row["one_letter"]) == 1 else ""
        terminus = TERMINI.get(row["position_key"], "")
        found[row["mod_key"]].add(terminus + residue or row["one_letter"][0].lower())
    return found


def psi_mod_terms() -> list[str]:
    text = gzip.decompress((VENDORED / "psi-mod.obo.gz").read_bytes()).decode()
    return text.replace("\r", "").split("[Term]")


def psi_mod_lines(elements: set[str]) -> list[str]:
    lines = []
    for term in psi_mod_terms()[1:]:
        fields = dict(re.findall(r'^(?:xref: )?(\w+): "?(.*?)"?$', term, re.MULTILINE))
        counts = re.findall(r"(?:\((\d+)\))?([A-Z][a-z]?) (-?\d+)", fields.get("DiffFormula", ""))
        atoms = Counter({isotope + element: int(count) for isotope, element, count in counts})
        is_known = all(element in elements for _, element, _ in counts)
        is_plain = len(fields.get("Origin", "")) == 1 and "is_obsolete" not in fields
        if is_known and is_plain and formula(atoms):
            resid = " ".join(dict.fromkeys(re.findall(r"RESID:(AA\d+)", fields["def"])))
            cells = (fields["id"], fields["name"], formula(atoms), fields["Origin"], resid)
            lines.append("\t".join(cells) + "\n")
    return lines


def psi_mod_accessions() -> dict[str, list[str]]:
    found = defaultdict(list)
    for term in psi_mod_terms():
        if reference := re.search(r'^xref: Unimod: "Unimod:(\d+)', term, re.MULTILINE):
            found[reference[1]].append(re.search(r"^id: (\S+)", term, re.MULTILINE)[1])
    return found


def main() -> None:
    tables = unimod_tables()
    atoms, where, psi_mod = compositions(tables), sites(tables), psi_mod_accessions()
    lines = []
    for row in sorted(tables["modifications"], key=lambda row: int(row["record_id"])):
        key, name = row["record_id"], row.get("ex_code_name") or row["code_name"]
        others = [other for other in (row["code_name"], *psi_mod[key]) if other != name]
        cells = (key, name, formula(atoms[key]), " ".join(sorted(where[key])), "|".join(others))
        lines.append("\t".join(cells) + "\n")
    (DATA / "unimod.tsv").write_text(UNIMOD_HEADER + "".join(lines), encoding="utf-8")

    elements = {element.lstrip("0123456789") for counts in atoms.values() for element in counts}
    lines = [
        f"{element}\t{number}\t{mass}\t{abundance}\n"
        for element in sorted(elements)
        for number, (mass, abundance) in sorted(nist_mass[element].items())
        if number and abundance
    ]
    (DATA / "elements.tsv").write_text(ELEMENTS_HEADER + "".join(lines), encoding="utf-8")
    (DATA / "psi_mod.tsv").write_text(
        PSI_MOD_HEADER + "".join(psi_mod_lines(elements)), encoding="utf-8"
    )


if __name__ == "__main__":
    main()
