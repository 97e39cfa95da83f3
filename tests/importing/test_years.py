"""What is said of the tables' years."""

from types import SimpleNamespace

from hybrid.importing.assemble.harmonising import year_notes


def said(**years):
    found = {name: SimpleNamespace(imported=SimpleNamespace(year=y)) for name, y in years.items()}
    return year_notes(found, None)


def test_one_table_s_year_is_not_claimed_for_a_table_that_states_none():
    assert said(a=2015, b=2015) == ["The input-output data are for 2015."]
    assert said(a=2015, b=None) == ["The data of a are for 2015. No year is stated for 'b'."]
    assert said(a=None, b=None) == []
