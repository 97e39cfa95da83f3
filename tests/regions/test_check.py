from dataclasses import replace

import numpy as np
import pytest

import hybrid


def test_a_real_case_in_a_few_plain_lines(cli, real):
    ran = cli("check", real("finland-19x30").folder)
    assert ran.code == 0 and ran.out.count("Note:") <= 6
    assert "do not add up to their inflows" in ran.out and "'26_27'" in ran.out
    assert not any(word in ran.out for word in ("RSS", "RAS", "floor", "e+0"))


def test_ras_is_foretold_for_the_methods_that_use_it(real):
    europe, finland = (
        hybrid.check(real(name).case, method="ras+ga") for name in ("europe-9x12", "finland-19x30")
    )
    assert europe.errors == finland.errors == ()
    assert "RAS will not stall" in europe.notes[-1]
    for phrase in ("will stall", "the floor is 5,164,9", "more final demand than they can supply"):
        assert phrase in " ".join(finland.notes)


def test_gaps_in_the_surveys_are_named(exact):
    flows = exact.truth.flows.copy()
    flows[0], flows[1, 2], flows[2, 0, 1] = 0, np.nan, -1
    case = replace(exact.case, survey=None, surveys=[hybrid.Survey(name="lorries", flows=flows)])
    notes = " ".join(hybrid.check(case).notes)
    for phrase in ("No survey has flows of 'S01'", "outflows of 'R03 / S02'.", "flows of 'S03'"):
        assert phrase in notes
    assert "spread evenly" in hybrid.check(hybrid.Case(exact.case.tables)).notes[-1]


def test_known_flows_that_leave_no_way_are_an_error(exact):
    known = np.full(exact.truth.flows.shape, np.nan)
    known[0, 0, 2:], known[0, 2:, 1] = 0, 0
    case = replace(exact.case, known=known)
    with pytest.raises(hybrid.InfeasibleError) as refusal:
        hybrid.estimate(case)
    assert hybrid.check(case).errors == (str(refusal.value),)


def test_many_errors_are_cut_short_unless_asked_for(cli, exact, tmp_path):
    tables = {r: replace(t, output=t.output * 2) for r, t in exact.case.tables.items()}
    hybrid.write_case(hybrid.Case(tables), tmp_path / "case")
    short, full = cli("check", tmp_path / "case"), cli("check", tmp_path / "case", "--all")
    assert (short.out.count("Error:"), full.out.count("Error:")) == (12, 48)
    assert short.code == 1 and "36 more errors" in short.out
