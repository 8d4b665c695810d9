import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from report_samples import read_csv

from cvq_lab.tidy import write_csv


def round_trip(folder, rows):
    write_csv(folder / "table.csv", rows)
    return read_csv(folder / "table.csv")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2", "@SUM(A1)", " =1", "\t1", "007", "1E5", "'a"])
def test_text_that_a_spreadsheet_would_alter_is_guarded_in_cells_and_headings(tmp_path, text):
    assert round_trip(tmp_path, [{text: text}]) == [{f"'{text}": f"'{text}"}]


@pytest.mark.parametrize(
    "text", ["<b>", "$x$", "_a", "中国国航", "rr-ccce", "2013-04-15", 'a,"\nb']
)
def test_other_text_is_unchanged(tmp_path, text):
    assert round_trip(tmp_path, [{"name": text}]) == [{"name": text}]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.text(), st.floats(allow_nan=False))
def test_any_text_and_number_come_back(tmp_path_factory, text, number):
    (row,) = round_trip(tmp_path_factory.getbasetemp(), [{"text": text, "number": number}])
    assert row["text"].removeprefix("'") == text
    assert not row["text"].startswith(tuple("=+-@\t\r"))
    assert float(row["number"]) == number


def test_ragged_rows_numpy_values_and_gaps(tmp_path):
    first, second = round_trip(
        tmp_path,
        [
            {"a": np.float64(-1.5), "b": None, "c": np.array([1, 2])},
            {"a": np.int64(-3), "b": math.nan, "d": np.True_},
        ],
    )
    assert (first["a"], first["b"], json.loads(first["c"]), first["d"]) == ("-1.5", "", [1, 2], "")
    assert second == {"a": "-3", "b": "", "c": "", "d": "True"}


@pytest.mark.parametrize("rows", [{"a": 1}, [[1, 2]], "text", None])
def test_bad_rows_leave_the_old_file(tmp_path, rows):
    round_trip(tmp_path, [{"a": 1}])
    with pytest.raises(ValueError, match="rows must be"):
        write_csv(tmp_path / "table.csv", rows)
    assert read_csv(tmp_path / "table.csv") == [{"a": "1"}]
