"""Impurity certificates: each form gives the matrix worked out by hand, and mixing is undone."""

import csv

import numpy as np
import pytest

from isostore.chemistry.impurities import mixing_matrix
from isostore.chemistry.labels import load_label
from isostore.errors import InputError
from isostore.kernels.reporter_amounts import unmix
from isostore.readers.impurities import read_certificate
from isostore.readers.source import Source

CERTIFICATES = {
    "iTRAQ4plexPurityCorrections.csv": "itraq4",
    "iTRAQ8plexPurityCorrections.csv": "itraq8",
    "TMT6plexPurityCorrections.csv": "tmt6",
    "tmt11plex_lot_ZF395505.matrix": "tmt11",
    "tmtpro16_lot_VJ309267.csv": "tmtpro16",
}

ITRAQ4 = "Tag,-2,-1,+1,+2\n114,0,1,5.9,0.2\n115,0,2,5.6,0.1\n116,0,3,4.5,0.1\n117,0.1,4,3.5,0.1\n"
ITRAQ4_MATRIX = [
    [0.929, 0.020, 0.000, 0.000],
    [0.059, 0.923, 0.030, 0.001],
    [0.002, 0.056, 0.924, 0.040],
    [0.000, 0.001, 0.045, 0.923],
]
TMT10 = load_label("tmt10").channels


def matrix(path, label, is_resolved=False):
    label = load_label(label)
    return mixing_matrix(read_certificate(Source(path), label), label, is_resolved)


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "lot.csv").write_text(text, encoding=encoding)
    return tmp_path / "lot.csv"


def square(rows, corner="reagent,"):
    names = ("114", "115", "116", "117")
    lines = (",".join([n, *(f"{v:.6g}" for v in row)]) for n, row in zip(names, rows, strict=True))
    return corner + ",".join(names) + "\n" + "\n".join(lines)


def tmt10(header, values):
    return header + "\n" + "".join(f"{channel},{values}\n" for channel in TMT10)


@pytest.mark.parametrize(
    "text",
    [
        ITRAQ4,
        "# lot 7\n"
        + ITRAQ4.replace("Tag,-2,-1,+1,+2", "c/<-2Da>/<-1Da>/<+1Da>/<+2Da>").replace(",", "/"),
        "Lot 7, opened in May\n\n" + ITRAQ4.replace(",", ";").replace(".", ","),
        ITRAQ4.replace("+", "").replace(",", "\t"),
        ITRAQ4.replace("\n1", "\niTRAQ4plex-Lys1").replace("-1,", "Correction factor -1 [%],"),
        "Tag,m/z,−2,−1,Monoisotopic,+1,+2\n114,114.11,N/A,1%,92.9%,5.9%,0.2%\n"
        "115,115.11,,2%,92.3%,5.6%,0.1%\n116,116.11,-,3%,92.4%,4.5%,0.1%\n"
        "117,117.11,0.1%,4%,92.3%,3.5%,0.1%\n",
        ITRAQ4.replace("5.9", '"0.4, 5.5"'),
        square(np.transpose(ITRAQ4_MATRIX)),
        square(100 * np.transpose(ITRAQ4_MATRIX), corner=","),
        square(np.transpose(ITRAQ4_MATRIX), corner=""),
        square(ITRAQ4_MATRIX),
    ],
    ids=[
        "offsets",
        "slashes",
        "semicolons",
        "unsigned",
        "maxquant",
        "main",
        "two",
        "fractions",
        "percent",
        "r",
        "columns",
    ],
)
def test_every_form_gives_the_same_matrix(tmp_path, text):
    np.testing.assert_allclose(matrix(written(tmp_path, text), "itraq4"), ITRAQ4_MATRIX, atol=1e-12)


def test_utf16_and_workbooks(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in csv.reader(ITRAQ4.splitlines()):
        book.active.append([cell if cell == "Tag" else float(cell) for cell in row])
    book.save(tmp_path / "lot.xlsx")
    for path in (tmp_path / "lot.xlsx", written(tmp_path, ITRAQ4, "utf-16")):
        np.testing.assert_allclose(matrix(path, "itraq4"), ITRAQ4_MATRIX, atol=1e-12)


@pytest.mark.parametrize(
    "header",
    [
        "Tag,-2x13C,-13C-15N,-13C,-15N,Monoisotopic,+15N,+13C,+15N+13C,+2x13C",
        "Tag,<-2C13>,<-N15-C13>,<-C13>,<-N15>,0,<+N15>,<+C13>,<+N15+C13>,<+2C13>",
    ],
)
def test_named_isotopes_land_by_their_exact_mass(tmp_path, header):
    found = matrix(
        written(tmp_path, tmt10(header, "0.1,0.2,1,0.7,100,0.3,7,0.4,0.3")), "tmt10", True
    )
    column = dict(zip(TMT10, found[:, TMT10.index("129N")] * 110, strict=True))
    expected = {
        "127N": 0.1,
        "127C": 0.2,
        "128N": 1,
        "128C": 0.7,
        "129N": 100,
        "130N": 7,
        "131N": 0.3,
    }
    assert column == pytest.approx(dict.fromkeys(TMT10, 0) | expected)


def test_two_values_that_name_their_channels(tmp_path):
    text = tmt10("Tag,-1,+1", "0,0").replace("126,0,0", '126,0,"0.3% (127N), 7.9% (127C)"')
    assert matrix(written(tmp_path, text), "tmt10", True)[:4, 0] == pytest.approx(
        [0.918, 0.003, 0.079, 0]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (tmt10("Tag,-1,-1,+1,+1", "1,0.4,0.2,7"), "which is 13C"),
        (tmt10("Tag,-1,+1", '1,"0.2, 7.1"'), "which is 13C"),
        (tmt10("Tag,-1,+1", "0.01,0.07"), "fraction or a percentage"),
        (tmt10("Tag,-1,+1", "1,0.4,0.2,7"), "more values than"),
        (tmt10("Tag,-1,+1", "1"), "fewer values than"),
        (tmt10("Tag,-1,+1,up two", "1,7,0.3"), "names no shift"),
        (tmt10("Tag,-1,+1", "-1,7"), "not a percentage"),
        (tmt10("Tag,-1,+1", "1,70"), "must hold over half"),
        (tmt10("Tag,-1,0,+1", "1,99,7"), "add up to 100"),
        (tmt10("Tag,-1,+1", "1,7") + "TMT131,1,6\n", "both are reagent 131N"),
        (tmt10("", "1,7"), "no row names the columns"),
        (ITRAQ4, "no row for 126, 127N"),
        ("", "table"),
    ],
)
def test_doubtful_tables_are_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        matrix(written(tmp_path, text), "tmt10")


def test_a_matrix_that_may_be_transposed_is_warned_of(tmp_path, caplog):
    rows = np.array(ITRAQ4_MATRIX) * 100
    np.fill_diagonal(rows, 100)
    matrix(written(tmp_path, square(rows)), "itraq4")
    assert "transpose" in caplog.text


def test_public_certificates_by_hand(data, caplog):
    def column(name, reagent, is_resolved, label=None):
        label = label or CERTIFICATES[name]
        channels = load_label(label).channels
        found = matrix(data / "id_formats/impurity" / name, label, is_resolved)
        shares = zip(channels, found[:, channels.index(reagent)] * 100, strict=True)
        return pytest.approx({channel: share for channel, share in shares if share})

    itraq8, tmt6, tmt11, tmtpro = list(CERTIFICATES)[1:]
    assert column(itraq8, "119", False) == {"117": 0.1, "118": 2, "119": 93.8, "121": 0.1}
    assert column(itraq8, "121", False) == {"119": 0.1, "121": 94.8}
    assert column(tmt6, "127", False) == {"126": 0.5, "127": 92.8, "128": 6.7}
    assert column(tmt6, "127", True) == {"127": 92.8}
    assert column(tmt11, "126", True) == {"126": 91.1, "127C": 8.6, "128C": 0.3}
    assert column(tmt11, "127N", True) == {"127N": 92, "128N": 7.8, "129N": 0.1}
    assert column(tmt11, "130C", True, "tmt10") == {"129C": 2.8, "130C": 92.6}
    assert column(tmtpro, "126", True) == {"126": 1e4 / 109.99, "127C": 931 / 109.99}
    assert not caplog.text


@pytest.mark.parametrize(("name", "label"), CERTIFICATES.items())
def test_mixed_amounts_come_back(data, name, label):
    mixing = matrix(data / "id_formats/impurity" / name, label)
    random = np.random.default_rng(1)
    amounts = 10 ** random.uniform(2, 7, (500, len(mixing)))
    amounts[random.random(amounts.shape) < 0.2] = 0
    found = unmix(amounts @ mixing.T, mixing[None])
    np.testing.assert_allclose(found, np.where(amounts > 0, amounts, np.nan), rtol=1e-6)
