import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid.grids.numbers import parse_number, parse_numbers


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234,567.5", 1234567.5),
        ("１，２３４", 1234),
        ("△1,200", -1200),
        ("▲ 3.5", -3.5),
        ("−7", -7),
        ("-  174", -174),
        ("-\xa0\u202f1 234", -1234),
        ("(250)", -250),
        ("250-", -250),
        ("-", 0),
        ("―", 0),
        ("1\u202f234", 1234),
        ("1'234.5", 1234.5),
        (" +.5e3 ", 500),
        ("007", 7),
    ],
)
def test_spellings(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text",
    [
        "",
        "nan",
        "inf",
        "1e999",
        "1_000",
        "12,34",
        "0,123",
        "1.2.3",
        "5%",
        "12²",
        "①",
        "e5",
        "--5",
        "1 2",
    ],
)
def test_what_is_no_number(text):
    assert math.isnan(parse_number(text))


@given(
    st.integers(-(10**13), 10**13),
    st.sampled_from([".,", ",.", ", ", ".'"]),
    st.sampled_from("-△▲−"),
)
def test_any_style_reads_back(cents, marks, minus):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(".,-", marks + minus))
    assert parse_number(text, marks[0]) == cents / 100


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False)))
def test_floats_are_exact(values):
    assert parse_numbers([repr(value) for value in values], ".").tolist() == values


@settings(max_examples=400)
@given(
    st.lists(st.text("0123456789.,;-+eE △", max_size=6) | st.text(max_size=3), max_size=3),
    st.sampled_from(".,"),
)
def test_the_fast_path_agrees_with_the_grammar(cells, mark):
    np.testing.assert_array_equal(
        parse_numbers(cells, mark), [parse_number(c, mark) for c in cells]
    )
