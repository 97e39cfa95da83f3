"""Numbers and notes as people see them."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid.cli.console import show_figures, show_frame
from hybrid.text.notes import Note
from hybrid.text.wording import amount, amounts, grouped, percent


@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e300, max_value=1e300))
def test_an_amount_reads_back_and_money_has_no_exponent(value):
    text = amount(value)
    assert float(text.replace(",", "")) == pytest.approx(value, rel=5e-3, abs=1e-320)
    assert "e" not in text or not 0.01 <= abs(value) <= 1e17


def test_signs_and_gaps():
    assert [amount(-0.0), amount(2500, signed=True), amount(float("nan"))] == ["0", "+2,500", "n/a"]
    assert [percent(-0.25), percent(0.25, signed=True), percent(-1e-15)] == [
        "-25.0%",
        "+25.0%",
        "0%",
    ]
    assert amounts([1200000.0, float("nan"), -1e-12, 3.0]) == ["1,200,000", "", "0", "3"]


def test_tables_and_figures_on_the_screen(capsys):
    frame = pd.DataFrame({"output": [1.2e6, 5.0], "own": [0.5, None]}, ["大阪", "大阪"])
    show_frame(frame, shares=["own"])
    show_figures({"moved": 0.031, "rss": 2.5e7}, shares=["moved"])
    assert capsys.readouterr().out.split() == (
        [
            "output",
            "own",
            "大阪",
            "1,200,000",
            "50.0%",
            "大阪",
            "5",
            "moved",
            "3.1%",
            "RSS",
            "25,000,000",
        ]
    )


def test_only_notes_of_one_kind_are_grouped():
    gaps = [Note("regions.no_place", name=f"place {n}") for n in range(33)]
    notes = grouped(["All is well.", *gaps, "All is well.", "Of 'a', nothing is sold."])
    assert notes[:3] == ["All is well.", *gaps[:2]]
    assert notes[3].startswith(f"{gaps[2]} Likewise 30 more: 'place 3', 'place 4'")
    assert notes[4:] == ["Of 'a', nothing is sold."]
