"""The report's numbers keep five digits, and are never rounded up."""

from decimal import ROUND_DOWN, Context

import numpy as np
import pyarrow as pa

from isostore.outputs.report.packing import as_columns, as_rows, rounded


def test_digits_are_dropped_as_in_decimal_arithmetic():
    rng = np.random.default_rng(0)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-310, 300, 3000)
    values = [*values.tolist(), 0.0, 0.05, 0.0499999, 0.29, -1.1, 1000.0, 99999.9, 1e-5, 1e23]
    cut = Context(prec=5, rounding=ROUND_DOWN).create_decimal
    assert rounded(np.array(values)) == [float(cut(repr(value))) for value in values]


def test_what_is_no_finite_float_stays_or_becomes_null():
    table = {
        "x": [1.234567, None, np.inf],
        "n": [1234567, None, 0],
        "lists": [[0.123456], [], None],
    }
    assert as_columns(pa.table(table)) == {
        "x": [1.2345, None, None],
        "n": [1234567, None, 0],
        "lists": [[0.12345], [], None],
    }
    points = pa.table({"points": [[{"x": 2 / 3}, None], [{"x": np.nan}]]})
    assert as_rows(points) == [{"points": [{"x": 0.66666}, None]}, {"points": [{"x": None}]}]
    assert as_rows(points.slice(1)) == [{"points": [{"x": None}]}]
    assert as_rows(points.slice(0, 0)) == []
    nested = {"matrix": np.array([[np.nan, 2 / 3]]), "one": np.float64(-2 / 3), "none": np.zeros(0)}
    assert rounded(nested) == {"matrix": [[None, 0.66666]], "one": -0.66666, "none": []}
