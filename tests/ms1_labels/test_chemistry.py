import itertools
import math

import numpy as np
import pytest

from isostore.chemistry import isotopes, masses, ms1_labels
from isostore.chemistry.labels import load_label, parse_label
from isostore.chemistry.proforma import parse
from isostore.chemistry.skeletons import parse_by_skeleton
from tests.ms1_labels.clusters import channel_peaks, multiplet


def test_a_pattern_equals_the_enumeration_of_all_isotopologues():
    composition = {"C": 4, "H": 2, "N": 1, "O": 2, "S": 1, "Cl": 1, "13C": 3}
    atoms = [masses.ISOTOPES[atom] for atom, n in composition.items() for _ in range(n)]
    shares, moments = np.zeros((2, 30))
    for chosen in itertools.product(*atoms):
        offset = sum(mass for mass, _ in chosen) - masses.mass(composition)
        share = math.prod(abundance for _, abundance in chosen)
        shares[round(offset)] += share
        moments[round(offset)] += share * offset
    found, offsets = isotopes.pattern(composition, 7)
    assert found == pytest.approx(shares[:7], rel=1e-7)
    assert offsets == pytest.approx(moments[:7] / shares[:7], abs=1e-7)


def test_averagine_has_the_ninth_peak_that_yoon_reports():
    shares, _ = isotopes.averagine_pattern(4000.0, 9)
    assert shares[8] == pytest.approx(0.0056, abs=0.001)
    assert isotopes.averagine_pattern(np.array([800.0, 4000]), 9)[0][1] == pytest.approx(shares)


@pytest.mark.parametrize(
    ("label", "peptide", "shifts"),
    [
        ("mtraq2", "PEPTIDER", [4.0071]),
        ("mtraq3", "PEPTIDEK", [8.0142, 16.0284]),
        ("silac2", "PEKTIDER", [18.0225]),
        ("silac3", "PEPTIDER", [6.0201, 10.0083]),
        ("silac3", "PEPTIDEK", [4.0251, 8.0142]),
        ("dimethyl2", "PEPTIDER", [4.0251]),
        ("dimethyl3", "[Acetyl]-PEPTIDEK", [4.0251, 8.0444]),
        ("o18", "PEPTIDEK", [4.0085]),
        ("icat", "PECTIDER", [9.0302]),
        ("acrylamide", "PECTICER", [6.0377]),
    ],
)
def test_built_in_labels_have_their_published_shifts(label, peptide, shifts):
    mz, _ = channel_peaks(multiplet(peptide, 2, label))
    assert 2 * (mz[1:, 0] - mz[0, 0]) == pytest.approx(shifts, abs=2e-4)


def test_each_channel_has_the_pattern_of_its_own_composition():
    mz, shares = channel_peaks(multiplet("PEM[Oxidation]TIDER", 2, "silac2"))
    heavy = parse("PEM[Oxidation]TIDER[Label:13C(6)15N(4)]")
    assert mz[1, 0] == pytest.approx(masses.mz(heavy.mass, 2), abs=1e-9)
    assert shares[1] == pytest.approx(isotopes.pattern(heavy.composition, 12)[0])
    assert shares[1, 0] / shares[0, 0] == pytest.approx(0.9893**-6 * 0.99636**-4)


@pytest.mark.parametrize(
    ("label", "written", "bare", "channel", "flag"),
    [
        ("mtraq2", "[+144.1021]-K[+144.1021]PEPR", "KPEPR", 1, None),
        ("mtraq2", "K[+280.1899]PEPR", "KPEPR", 0, None),
        ("mtraq2", "[iTRAQ4plex]-PEPR", "PEPR", 1, None),
        ("mtraq2", "[mTRAQ]-PEPK", "PEPK", 0, "partly_labelled"),
        ("mtraq2", "[mTRAQ]-PEPK[+144.1021]", "PEPK", None, "mixed_labels"),
        ("mtraq2", "PEPK", "PEPK", None, "no_label"),
        ("dimethyl2", "[Acetyl]-PEPR", "[Acetyl]-PEPR", None, "no_site"),
        ("silac2", "PEK[+50.0248]PR[+10.0083]", "PEK[Acetyl]PR", 1, None),
        ("silac2", "PEKPR[+10.0083]", "PEKPR", None, "mixed_labels"),
        ("silac2", "PEPK[Label:2H(4)]", "PEPK[Label:2H(4)]", 0, "foreign_label"),
        ("silac2", "PEPTIDE", "PEPTIDE", None, "no_site"),
        ("o18", "PEPK-[Label:18O(1)]", "PEPK", 1, None),
        ("o18", "PEPTIDE", "PEPTIDE", None, "no_site"),
        ("o18", "PEPTIDE-[Label:18O(2)]", "PEPTIDE", 1, None),
    ],
)
def test_a_label_comes_off_in_any_spelling(label, written, bare, channel, flag):
    read = ms1_labels.scheme(label).read(parse(written))
    assert (str(read.peptide), read.channel, read.flag) == (bare, channel, flag)


def test_reading_by_skeleton_equals_reading_in_full():
    random = np.random.default_rng(1)
    tags = {
        "K": "[+8.0142]",
        "M": "[147]",
        "Q": "[-17.0265]",
        "C": "[UNIMOD:4][+3.3]",
        "A": "[+42]",
    }
    for _ in range(300):
        residues = random.choice(list("KMQCAG"), random.integers(1, 9))
        text = "".join(r + tags.get(r, "") * (random.random() < 0.4) for r in residues)
        text = random.choice(["", "[mTRAQ]-", "[Oxidation]?"]) + text
        text += random.choice(["", "-[+4.0085]", "/2"])
        assert parse_by_skeleton(text) == parse(text)


def test_every_built_in_scheme_is_valid_and_reads_back_its_own_channels():
    for scheme in ms1_labels.built_in_schemes():
        ms1_labels.validate(load_label(scheme.name))
        for channel in range(len(scheme.channels)):
            read = scheme.read(scheme.read(parse("ACKM[Oxidation]R")).in_channel(channel))
            assert (str(read.peptide), read.channel) == ("ACKM[Oxidation]R", channel)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("[channels.a]\n", "at least two channels"),
        ("[channels.a]\n[channels.b]\n", "must differ"),
        ('[channels.a]\n[channels.b]\nLys = "Label:13C(6)"', "site 'Lys'"),
        ('[channels.a]\n[channels.b]\nK = "heavy"', "neither a Unimod name"),
        ("[channels.a]\n[channels.b]\nK = 8.014", "neither a Unimod name"),
        ('exchanged_after = "K"\n[channels.a]\n[channels.b]\nK = "Label:13C(6)"', "18O"),
        ('purity = 1\n[channels.a]\n[channels.b]\nK = "Label:13C(6)"', "no key `purity`"),
    ],
)
def test_a_bad_scheme_is_refused_with_the_cause(body, cause):
    with pytest.raises(ValueError, match=cause):
        ms1_labels.validate(parse_label(f'kind = "ms1"\n{body}'))
