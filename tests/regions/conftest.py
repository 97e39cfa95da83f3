"""Parts of nations, cut from cases whose whole is known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import hybrid
from hybrid.tables.table import combine


def nation_of(case):
    """The sum of a case's tables. What outflows and inflows disagree by goes to final demand."""
    total = combine(lambda *values: np.sum(values, axis=0), *case.tables.values())
    final_demand = total.final_demand + total.outflows - total.inflows
    return replace(total, final_demand=final_demand, outflows=[], inflows=[])


def combined(table):
    return replace(
        table,
        exports=table.exports + table.outflows,
        imports=table.imports + table.inflows,
        outflows=[],
        inflows=[],
        exports_combined=True,
        imports_combined=True,
    )


def some_of(case, regions):
    """The case of some regions, and what its survey and locations say of the others."""
    at = [case.regions.index(region) for region in regions]
    others = np.setdiff1d(range(len(case.regions)), at)
    member = np.eye(len(case.regions))
    member = np.vstack([member[at], member[others].sum(axis=0)])
    survey = None if case.survey is None else member @ case.survey @ member.T
    given = hybrid.Case({r: case.tables[r] for r in regions}, locations=case.locations[at])
    return given, hybrid.Outside(survey=survey, locations=case.locations[others])


@pytest.fixture(scope="session")
def cut():
    return SimpleNamespace(nation_of=nation_of, combined=combined, some_of=some_of)


@pytest.fixture(scope="session")
def exact():
    """A synthetic case whose tables agree with one another, with its true flows as the survey."""
    truth = hybrid.read_truth("example:6x4")
    places = hybrid.read_case("example:6x4").locations
    case = hybrid.Case(truth.regional_tables(), survey=truth.flows, locations=places)
    return SimpleNamespace(case=case, truth=truth, nation=nation_of(case))


@pytest.fixture(scope="session")
def china(shared):
    """China's 31 provinces of 2012, and the national table, which they overshoot by 7%."""
    folder = shared / "data" / "published"
    case = hybrid.import_case(
        folder / "china-2012",
        layout=folder / "china-2012.toml",
        locations=folder / "china-locations.csv",
    ).case
    nation = hybrid.import_table(
        folder / "china-2012-nation.xls", layout=folder / "china-2012-nation.toml"
    ).table
    return SimpleNamespace(case=case, nation=replace(nation, unit=case.unit))
