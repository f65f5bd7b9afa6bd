import pytest

from isostore.errors import OptionError
from isostore.pipeline.contrasts import Contrast, all_pairs, in_order, parse, requested


@pytest.mark.parametrize(
    "ordered",
    [
        ["x0.125", "x0.5", "x0.667", "x1"],
        ["t2", "t10", "T11"],
        ["0h", "6h", "24h", "late"],
        ["WT", "KO"],
        ["Control", "case", "drug"],
    ],
)
def test_conditions_sort_as_a_person_would(ordered):
    assert in_order(reversed(ordered)) == ordered


def test_all_pairs_put_the_later_condition_on_top():
    assert [str(c) for c in all_pairs("cab")] == ["b_vs_a", "c_vs_a", "c_vs_b"]


def test_a_condition_may_hold_the_separator():
    assert parse("a_vs_b_vs_c", ["a_vs_b", "c"]) == Contrast("a_vs_b", "c")
    assert parse("a_vs_b_vs_c", ["a", "b_vs_c"]) == Contrast("a", "b_vs_c")
    with pytest.raises(OptionError, match="can mean"):
        parse("a_vs_b_vs_c", ["a", "a_vs_b", "b_vs_c", "c"])


def test_letter_case_matters_only_where_it_tells_conditions_apart():
    assert parse("ko_vs_wt", ["KO", "WT"]) == Contrast("KO", "WT")
    assert parse("a_vs_A", ["a", "A"]) == Contrast("a", "A")


@pytest.mark.parametrize(
    ("text", "message"),
    [("B-A", "with _vs_ between"), ("A_vs_A", "with itself"), ("Z_vs_A", "Choose from A, B, C")],
)
def test_a_wrong_contrast_is_refused(text, message):
    with pytest.raises(OptionError, match=message):
        requested([text], ["A", "B"], elsewhere=["C"])


def test_contrasts_of_other_studies_are_passed_over():
    texts = ["B_vs_A", "C_vs_A", "B_vs_A"]
    assert requested(texts, ["A", "B"], elsewhere=["C"]) == [Contrast("B", "A")]
