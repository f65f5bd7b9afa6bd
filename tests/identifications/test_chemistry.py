import math
import random
import subprocess
import sys

import pyarrow as pa
import pytest
from pyteomics import mass as peer

import isostore
from isostore.chemistry import masses
from isostore.chemistry.fixed import with_fixed
from isostore.chemistry.mass_shifts import Spot, explain
from isostore.chemistry.modifications import COMMON, named
from isostore.chemistry.proforma import PeptideError, parse, parse_fixed
from isostore.errors import InputError
from isostore.readers.identifications.peptides import resolve
from isostore.readers.source import Source

SPELLINGS = {
    "[Acetyl]-AC[Carbamidomethyl]M[Oxidation]K": [
        "[UNIMOD:1]-AC[U:Carbamidomethyl]M[MOD:00719]K/2",
        "[+42.0106]-AC[+57.021464]M[+15.994915]K",
        "A[+42.01057]C[+57]M[+16]K",
        "K.n[43]AC[160]M[147]K.R",
        "-.n[42.0106]AC[57.0215]M[15.9949]K.-",
        "_(Acetyl (Protein N-term))AC(cam)M(Oxidation (M))K_",
        "(UniMod:1)AC(UniMod:4)M(UniMod:35)K",
        ".(Acetyl)AC(Carbamidomethyl)M(Oxidation)K",
        "<[Carbamidomethyl]@C>[Formula:C2H2O]-ACM[Obs:+15.99|INFO:seen]K",
        "[+42.0367]-AC[+57.0513]M[+15.9994]K",  # average masses
        "[Acetyl]-AC[my reagent|+57.0215]M[CHEMMOD:+15.995]K",
    ],
    "[TMT6plex]-K[TMT6plex]EK[GG][TMT6plex]": [
        "K[+458.3259]EK[+343.2059]",
        "K[+229.163][+229.163]EK[+229.163][+114.043]",
        "[TMT10plex]-K[TMT6plex (K)]EK[TMT6plex][GlyGly]",
    ],
    "AK[Acetyl][Label:13C(6)15N(2)]R[Label:13C(6)15N(4)]": [
        "AK[+50.0248]R[+10.0083]",
        "AK[UNIMOD:836]R[+10]",
        "AK[Lys8][ac]R[Arg10]",
    ],
    "[Dimethyl:2H(4)]-AK[Dimethyl:2H(4)]": [
        "[+32.0564]-AK[+28.0313][+4.0251]",
        "n[33]AK[160]",
        "A[+28.0313][+4.0251]K[+32]",
    ],
    "AK-[Label:18O(2)]": ["AK[+4.0085]", "AK-[+4]", "AKc[21]", "AK[UNIMOD:193]"],
    "AK[Label:2H(4)]": ["AK[+4.0251]"],
    "[Gln->pyro-Glu]-QK": ["Q[-17.026]K", "[-17.0265]-QK", "Q[UNIMOD:28]K", "Q[Ammonia-loss]K"],
    "[Ammonia-loss]-C[Carbamidomethyl]K": ["C[+39.9949]K", "[Pyro-carbamidomethyl]-CK"],
    "[Acetyl]-M[Oxidation]K": ["M[+58.0055]K"],
    "AC[ICAT-C]C[ICAT-C:13C(9)]C[Propionamide:2H(3)]": ["AC[+227.13]C[+236.157]C[+74.06]"],
    "[iTRAQ8plex]-AK[TMTpro]": ["[+304.2054]-AK[+304.2071]"],
    "AY[Sulfo]Y[Phospho]K[Trimethyl]": ["AY[+79.9568]Y[+80]K[+42.047]"],
    "[Phospho][Phospho]?ASTK": ["[Phospho]^2?ASTK", "A(ST)[+79.966][+79.966]K"],
    "AS[Phospho]TK": ["AS[Phospho#g1(0.9)]T[#g1(0.1)]K"],
    "AN[Hex(5)HexNAc(2)]E[Cation:Fe[II]]": ["AN[Glycan:HexNAc2Hex5]E[UNIMOD:952]"],
    "PEPT[Phospho]K": ["pept[phospho]k", "k.pept(ph)k.a", "(>mine)PEPT[O-phospho-L-threonine]K"],
    "AM[Oxidation]K": ["AM[L-methionine sulfoxide]K", "AM[RESID:AA0581]K", "AM[MOD:00720]K"],
    "[Phospho]?AGEC[Carbamidomethyl]FSK": [
        "AG(EC[Carbamidomethyl]FS)[+79.9663]K",
        "ag(ec[unimod:4]fs)[phospho]k/2",
    ],
    "[Glu->pyro-Glu]-EK[GG]": ["_(gl)EK(gl)_"],
    "AN[Formula:C12H16O12]K": ["AN[Glycan:HexA2]K"],
    "AC[+57.3456]K": ["AC[+57.34561]K"],
}


@pytest.mark.parametrize("canonical", SPELLINGS)
def test_every_spelling_gives_one_string(canonical):
    assert {str(parse(text)) for text in [canonical, *SPELLINGS[canonical]]} == {canonical}


def test_masses_and_compositions_equal_those_of_pyteomics():
    sequence = "ACDEFGHIKLMNPQRSTVWYUO"
    assert parse(sequence).composition == dict(peer.Composition(sequence=sequence))
    assert parse(sequence).mass == pytest.approx(peer.calculate_mass(sequence=sequence), abs=1e-6)
    average = peer.calculate_mass(sequence=sequence, average=True)
    assert masses.average_mass(parse(sequence).composition) == pytest.approx(average)


@pytest.mark.parametrize(
    ("name", "unimod_mass"),
    {"TMTpro": 304.207146, "Dimethyl:2H(6)13C(2)": 36.07567, "HexNAc": 203.079373}.items(),
)
def test_modifications_weigh_what_unimod_says(name, unimod_mass):
    assert named(name).mass == pytest.approx(unimod_mass, abs=2e-6)


@pytest.mark.parametrize("decimals", [2, 3, 4, 6])
def test_each_common_modification_is_found_by_its_mass(decimals):
    for name, sites in COMMON.items():
        for site in sites.split():
            ((_, found),) = explain(round(named(name).mass, decimals), Spot(site[0], site[-1]))
            assert found.mass == pytest.approx(named(name).mass, abs=2e-3 if decimals < 3 else 1e-6)


def test_the_label_in_use_tells_reagents_of_one_formula_apart():
    assert str(parse("[+144.1021]-AK")) == "[iTRAQ4plex]-AK"
    assert str(parse("[+144.1021]-AK", "mtraq")) == "[mTRAQ:13C(3)15N(1)]-AK"


def test_an_unknown_modification_keeps_its_mass():
    peptidoform = parse("AC[+123.4567]K")
    assert peptidoform.composition == parse("ACK").composition
    assert peptidoform.unknown_mass == 123.4567
    assert peptidoform.mass == pytest.approx(peer.fast_mass("ACK") + 123.4567)


def test_an_ambiguous_residue_has_no_mass_unless_given_one():
    assert math.isnan(parse("AXK").mass)
    assert parse("AX[+113.0841]K").mass == pytest.approx(peer.fast_mass("ALK"), abs=1e-4)


def test_formulas_in_both_notations():
    heavy = {"C": -6, "13C": 6, "H": 2, "O": 1}
    assert masses.parse_formula("C-6[13C6]H2O") == heavy
    assert masses.parse_formula("H(2) C(-6) 13C(6) O") == heavy


@pytest.mark.parametrize(
    "text",
    [
        "",
        "pEP",
        "AN[Glycan:Hexx]K",
        "<15N>AK",
        "A(C[+57]K[+1]",
        "AM[+16K",
        "AM[Nonesuch]K",
        "AM*K",
        "AK-[+4]R",
        "AK[+138#XL1]R",
        "AK+AR",
    ],
)
def test_what_is_no_peptide_is_refused(text):
    with pytest.raises(PeptideError):
        parse(text)


OFFLINE = """
import socket, sys
tried = []
def refuse(*arguments, **keywords):
    tried.append(arguments)
    raise OSError("no network")
socket.socket.connect = socket.getaddrinfo = refuse

from isostore.chemistry.proforma import PeptideError, parse
from isostore.readers import all_readers
all_readers(), parse("pept[phospho]k"), parse("AM[MOD:00720]K"), parse("A(ST)[+80]K")
assert "pyteomics.proforma" not in sys.modules
for tag in "Nonesuch U:35 UNIMOD:35 MOD:00719 R:AA0581 GNO:G59626AS X:DSS Glycan:Hex".split():
    try:
        parse(f"{{{tag}}}[{tag}]?[{tag}]-A(M[{tag}]S)[{tag}]K/2")
    except PeptideError:
        assert tag in ("Nonesuch", "GNO:G59626AS", "X:DSS"), tag
assert "pyteomics.proforma" in sys.modules and not tried, tried
"""


def test_pyteomics_is_imported_only_for_rare_forms_and_stays_offline():
    subprocess.run([sys.executable, "-c", OFFLINE], check=True)


def test_every_entry_of_psi_mod_is_a_formula():
    assert all(masses.parse_formula(row[2]) for row in masses.data_rows("psi_mod.tsv"))


def test_a_fixed_modification_takes_only_free_sites():
    rules = [parse_fixed("TMT6plex@K,N-term"), parse_fixed("Label:13C(6) (K)")]
    assert (
        str(with_fixed(parse("[Acetyl]-AK[Acetyl]K"), rules))
        == "[Acetyl]-AK[Acetyl][Label:13C(6)]K[Label:13C(6)][TMT6plex]"
    )


def random_texts(count):
    rng = random.Random(1)
    tags = [
        "",
        "",
        "",
        "[+57.02]",
        "(ox)",
        "[+229.163]",
        "[+4.0085]",
        "[+42.011][+8.014]",
        "[+3.3]",
    ]
    starts = ["", "", "[+42.01]-", "n[230]", "(ac)", "[Phospho]?", "{Hex}", "<[+57]@C>", "."]
    ends = ["", "", "-[Amidated]", "/2", "c[21]", "(ST)[+80]", "X"]
    for _ in range(count):
        residues = (rng.choice("ACKMQ") + rng.choice(tags) for _ in range(rng.randint(1, 5)))
        text = rng.choice(starts) + "".join(residues) + rng.choice(ends)
        yield rng.choice([text, text, f"K.{text}.A", f"_{text}_", f" {text}"])


@pytest.mark.parametrize(
    "fixed", [(), ("Carbamidomethyl@C", "TMT6plex@K,N-term", "+4.0085@C-term")]
)
def test_a_column_is_read_as_its_peptides_are_one_by_one(tmp_path, fixed):
    texts = [*random_texts(1500), *SPELLINGS, *(t for ts in SPELLINGS.values() for t in ts)]
    rows = resolve(Source(tmp_path), pa.array(texts), fixed).to_pylist()
    for text, row in zip(texts, rows, strict=True):
        alone = with_fixed(parse(text), map(parse_fixed, fixed))
        assert (row["sequence"], row["peptidoform"]) == (alone.sequence, str(alone)), text
        assert (row["mass"] or math.nan) == pytest.approx(alone.mass, nan_ok=True)
        assert parse(str(alone)).mass == pytest.approx(alone.mass, nan_ok=True)


@pytest.mark.parametrize("bad", ["AM[+16K", "AK]R", "AK-R", "A.KR", "A K", "AK/2R", "", "é", "A?K"])
def test_a_bad_text_does_not_disturb_its_neighbours(tmp_path, bad):
    texts = pa.array(["AM[+16]K", bad, None, "C[+57]K"])
    rows = resolve(Source(tmp_path), texts, keep_unreadable=True).to_pydict()
    assert rows["peptidoform"] == ["AM[Oxidation]K", bad, None, "C[Carbamidomethyl]K"]
    assert rows["mass"][1:3] == [None, None]
    with pytest.raises(InputError, match="cannot read the peptide"):
        resolve(Source(tmp_path), texts)


def test_peptides_in_sql(tmp_path):
    (tmp_path / "p.fasta").write_text(">P1\nAMK\n")
    store = isostore.open(tmp_path / "store")
    store.ingest(tmp_path / "p.fasta")
    rows = store.sql(
        "SELECT to_proforma(p), peptide_formula(p), peptide_mass(p), peptide_mz(p, z) "
        "FROM (VALUES ('AM[+16]K', 2), ('GX', 2), ('G[+1.2345]', 0), (NULL, 1)) AS t(p, z)"
    ).fetchall()
    assert rows[0] == pytest.approx(("AM[Oxidation]K", "C14H28N4O5S1", 364.17804, 183.09630))
    assert rows[1] == ("GX", None, None, None)
    assert rows[2] == ("G[+1.2345]", None, pytest.approx(76.26653), None)
    assert rows[3] == (None,) * 4
