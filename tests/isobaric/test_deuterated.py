"""TMTpro 32 and 35, on simulated runs and tables."""

import numpy as np
import pytest

from isostore.chemistry.impurities import mixing_matrix
from isostore.chemistry.isobaric_labels import is_deuterated, reporter_mz
from isostore.chemistry.labels import channel_name, load_label
from isostore.kernels import reporter_survey
from isostore.kernels.reporters import Spectra
from isostore.pipeline.quantifiers.isobaric.survey import _known_reagents
from isostore.readers.impurities import read_certificate
from isostore.readers.source import Source
from tests.isobaric.runs import Run, ingested, rows, write_csv
from tests.summarize.studies import peptide

PLEX = load_label("tmtpro35")
MZ = dict(zip(PLEX.channels, reporter_mz(PLEX), strict=True))
D_LAST = sorted(PLEX.channels, key=is_deuterated)


def peaks(rng, label, offset=0.0, merge_within=0.0):
    """One spectrum's reporters. Neighbours within some m/z become one, at their centroid."""
    mz = np.array(reporter_mz(load_label(label)))
    height = rng.uniform(500, 2000, len(mz))
    peak = np.cumsum(np.diff(mz, prepend=0) > merge_within) - 1
    total = np.bincount(peak, height)
    return np.bincount(peak, mz * height) / total + rng.normal(offset, 1.5e-4, len(total)), total


def spectra(label, **options):
    rng = np.random.default_rng(1)
    mz, height = zip(*(peaks(rng, label, **options) for _ in range(40)), strict=True)
    return Spectra(np.arange(41) * len(mz[0]), np.concatenate(mz), np.concatenate(height))


def test_the_reporters_are_thermos():
    published = {"127D": 127.134003, "128ND": 128.131038, "131CD": 131.147423, "135CD": 135.160846}
    assert {name: MZ[name] for name in published} == pytest.approx(published, abs=6e-6)
    assert set(PLEX.channels) - set(load_label("tmtpro32").channels) == {"134C", "135N", "135CD"}
    spellings = ("TMTpro-128ND", "tmt35plex_128nd", "128_ND", "X128ND")
    assert {channel_name(text) for text in spellings} == {"128ND"}
    assert load_label("tmtpro18").channel("127D") is None


@pytest.mark.parametrize("offset", [0, 0.001, -0.002, 0.003])
@pytest.mark.parametrize("label", ["tmtpro32", "tmtpro35", "tmt10", "tmtpro18"])
def test_an_offset_moves_no_reporter_onto_its_neighbour(label, offset):
    sample, targets = spectra(label, offset=offset), np.array(reporter_mz(load_label(label)))
    found = reporter_survey.calibrate(sample, targets).offset_mz
    assert found == pytest.approx(offset, abs=2e-4)
    assert reporter_survey.merged_pairs(sample, targets, found) == []
    assert _known_reagents(sample)[0] == pytest.approx(targets, abs=1e-5)


@pytest.mark.parametrize(
    ("real", "label", "merge_within", "n_merged"),
    [
        ("tmtpro35", "tmtpro35", 0.003, 16),
        ("tmtpro35", "tmtpro35", 0.007, 8),
        ("tmt10", "tmt10", 0.007, 4),
        ("tmtpro18", "tmtpro35", 0, 0),
        ("tmt6", "tmt10", 0, 0),
    ],
)
def test_merged_peaks_are_told_from_empty_channels(real, label, merge_within, n_merged):
    sample = spectra(real, merge_within=merge_within)
    targets = np.array(reporter_mz(load_label(label)))
    offset = reporter_survey.calibrate(sample, targets).offset_mz
    found = len(reporter_survey.merged_pairs(sample, targets, offset))
    assert found >= n_merged if n_merged else found == 0


def certificate(folder):
    """Two tables, as the two sets of reagents have, in which only some reagents are impure."""
    ordinary = {"126": "NA,0.3,9", "127C": "1,0,8"}
    deuterated = {"127D": "0.8,NA,8.5,0.3", "128CD": "1.5,0.7,0,0"}
    lines = ["Tag,-13C,+15N,+13C"]
    lines += [f"TMTpro-{name},{ordinary.get(name, '0,0,0')}" for name in D_LAST[:18]]
    lines += ["Tag,-1,,+1,", ",-\u00b2H,-13C,+13C,<+H2>"]
    lines += [f"TMTpro-{name},{deuterated.get(name, '0,0,0,0')}" for name in D_LAST[18:]]
    (folder / "lot.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder / "lot.csv"


def test_impurities_go_to_their_exact_mass(tmp_path):
    matrix = mixing_matrix(read_certificate(Source(certificate(tmp_path)), PLEX), PLEX, True)

    def shares(reagent):
        column = 100 * matrix[:, PLEX.channels.index(reagent)]
        return {name: round(x, 6) for name, x in zip(PLEX.channels, column, strict=True) if x}

    assert shares("126") == {"126": 90.7, "127N": 0.3, "127C": 9}
    assert shares("127D") == {"126": 0.8, "127D": 90.4, "128CD": 8.5}  # a second 2H leaves the plex
    assert shares("128CD") == {"127C": 1.5, "127D": 0.7, "128CD": 97.8}


def test_spectra_give_their_amounts_or_a_warning(tmp_path, caplog):
    lot, amounts = certificate(tmp_path), 1000.0 + 50 * np.arange(35)
    matrix = mixing_matrix(read_certificate(Source(lot), PLEX), PLEX, True)
    sharp, blurred, rng = Run("tmtpro35", "sharp"), Run("tmtpro35", "low"), np.random.default_rng(2)
    sharp.ms2(matrix @ amounts, "[TMTpro]-PEPTIDER")
    for _ in range(10):
        blurred.scan(2, list(zip(*peaks(rng, "tmtpro35", merge_within=0.003), strict=True)))
    store = ingested(tmp_path, *sharp.write(tmp_path), *blurred.write(tmp_path), label="tmtpro35")
    store.quantify(impurities=lot)
    found = dict(rows(store, "SELECT channel, intensity FROM ion_quantities"))
    assert [found[name] for name in PLEX.channels] == pytest.approx(amounts, rel=1e-5)
    assert "The resolution of low is too low" in caplog.text
    assert "looks wrong" not in caplog.text


def test_no_column_of_a_table_is_dropped_unannounced(tmp_path, caplog):
    header = ["run", "peptide", "protein", "charge", "126", "127N", "127d", "TMTpro-128ND", "128DC"]
    table = write_csv(tmp_path / "t.csv", header, [["r", "PEPTIDER", "P1", 2, 1, 2, 3, 4, 5]])
    store = ingested(tmp_path / "a", table)
    assert rows(store, "SELECT label FROM runs") == [("tmtpro32",)]
    found = dict(rows(store, "SELECT channel, intensity FROM reporters"))
    assert found == {"126": 1, "127N": 2, "127D": 3, "128ND": 4}
    assert "'128DC' may be channels" in caplog.text
    ingested(tmp_path / "b", table, label="tmtpro16")
    assert "the channels 127D, 128ND are not in tmtpro16" in caplog.text


@pytest.mark.parametrize("is_named", [False, True])
def test_fragpipe_has_its_own_order(tmp_path, caplog, is_named):
    channels = PLEX.channels if is_named else D_LAST
    samples = [f"m_{name}" if is_named else f"mouse{n}" for n, name in enumerate(channels)]
    cells = {
        "Spectrum": "r.00010.00010.2",
        "Peptide": "PEPTIDER",
        "Modified Peptide": "",
        "Charge": 2,
        "Retention": 60,
        "Hyperscore": 30,
        "Assigned Modifications": "N-term(304.2071)",
        "Protein": "P1",
        "Purity": 1,
    } | {f"Intensity {name}": 100 + n for n, name in enumerate(samples)}
    lines = ("\t".join(map(str, line)) for line in (cells, cells.values()))
    (tmp_path / "psm.tsv").write_text("\n".join(lines) + "\n")
    store = ingested(tmp_path, tmp_path / "psm.tsv")
    query = "SELECT channel, sample FROM reporters JOIN samples USING (channel) ORDER BY intensity"
    assert rows(store, query) == list(zip(channels, samples, strict=True))
    assert ("does not name its channels" in caplog.text) != is_named


@pytest.mark.parametrize("references", [("126", "127D"), ()])
def test_the_deuterium_shift_stays_out_of_effects(tmp_path, caplog, references):
    """Most of B is deuterated, and every ion's deuterated reporters are off by an SD of 0.5."""
    rng, is_d = np.random.default_rng(3), np.array(list(map(is_deuterated, PLEX.channels)))
    is_b = is_d ^ (np.arange(35) % 5 == 4)
    log2 = rng.normal(15, 1, (80, 1)) + rng.normal(0, 0.5, (80, 1)) * is_d
    log2 += rng.normal(0, 0.05, log2.shape)
    log2[:2] += is_b & ~np.isin(PLEX.channels, references)
    lines = [["r", peptide(n), f"P{n // 2:02}", 2, *2**row] for n, row in enumerate(log2)]
    header = ["run", "peptide", "protein", "charge", *PLEX.channels]
    design = [
        (name, "r", name, "Norm" if name in references else "AB"[int(b)])
        for name, b in zip(PLEX.channels, is_b, strict=True)
    ]
    store = ingested(
        tmp_path,
        write_csv(tmp_path / "t.csv", header, lines),
        design=write_csv(tmp_path / "d.csv", ["sample", "run", "channel", "condition"], design),
    )
    store.quantify()
    store.summarize()
    if references:  # the shift is then out of the abundances themselves
        query = (
            "SELECT avg(log2_abundance) FILTER (condition = 'B') "
            "- avg(log2_abundance) FILTER (condition = 'A') "
            "FROM protein_quantities JOIN samples USING (sample) GROUP BY protein"
        )
    else:
        store.compare()
        query = "SELECT log2fc FROM protein_effects"
    effects = [x for (x,) in rows(store, f"{query} ORDER BY protein")]
    assert effects == pytest.approx([1] + [0] * 39, abs=0.1)
    assert rows(store, "SELECT count(DISTINCT plex) FROM assays") == [(len(references) or 1,)]
    assert ("do not each have a Norm channel" in caplog.text) != bool(references)
