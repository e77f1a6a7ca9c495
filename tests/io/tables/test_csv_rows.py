import csv
import io

import numpy as np
import pytest

from csimaging.io.tables import csv_rows


def round_trip(rows):
    stream = io.BytesIO()
    csv_rows.write(stream, rows)
    return list(csv.reader(io.StringIO(stream.getvalue().decode("utf-8"), newline="")))


def test_columns_come_in_order_of_first_appearance_and_gaps_are_empty():
    assert round_trip([{"b": 1, "a": None}, {"c": True, "b": 2}]) == [["b", "a", "c"], ["1", "", ""], ["2", "", "True"]]


@pytest.mark.parametrize("number", [-1 / 3, np.float64(-1 / 3), 1e-300, np.int64(-4), -np.inf])
def test_numbers_keep_their_sign_and_every_digit(number):
    assert float(round_trip([{"x": number}])[1][0]) == number


@pytest.mark.parametrize("text", ['a, "b"', "two\nlines", "σ × 2"])
def test_text_survives(text):
    assert round_trip([{"x": text}])[1] == [text]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-a", "@a", "\ta"])
def test_text_never_becomes_a_formula(text):
    assert round_trip([{"x": text}])[1] == [f"'{text}"]


def test_a_file_name_that_is_not_utf8_is_escaped():
    assert round_trip([{"x": "scan\udcff"}])[1] == ["scan\\udcff"]
