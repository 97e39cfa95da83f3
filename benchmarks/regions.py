"""How true the rest of a nation is, and the tables of regions that have none."""

import re
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from timing import DATA, print_table

import hybrid
from hybrid.analysis.economy import Economy
from hybrid.estimation.uncertainty.variants import interval
from hybrid.tables.case import in_sectors
from hybrid.tables.table import combine

PUBLISHED = DATA / "published"
DRAWS = 10


def summed(name):
    """A case and its nation. What its outflows and inflows disagree by goes to final demand."""
    case = hybrid.read_case(DATA / "cases" / name)
    total = combine(lambda *values: np.sum(values, axis=0), *case.tables.values())
    final_demand = total.final_demand + total.outflows - total.inflows
    return case, replace(total, final_demand=final_demand, outflows=[], inflows=[])


def china():
    layout, places = PUBLISHED / "china-2012.toml", PUBLISHED / "china-locations.csv"
    case = hybrid.import_case(PUBLISHED / "china-2012", layout=layout, locations=places).case
    layout = PUBLISHED / "china-2012-nation.toml"
    nation = hybrid.import_table(layout.with_suffix(".xls"), layout=layout).table
    return case, in_sectors(nation, case.sectors, "China")


def osaka():
    files = {"Osaka": PUBLISHED / "osaka-2020.csv"}
    case = hybrid.import_case(files, national=PUBLISHED / "japan-2015.xlsx", rest="Rest").case
    (nation,) = hybrid.aggregate(case, regions={"Osaka": "Rest"}).tables.values()
    return case, replace(nation, outflows=[], inflows=[])


def draws(case, count):
    rng = np.random.default_rng(1)
    return [rng.choice(case.regions, count, replace=False).tolist() for _ in range(DRAWS)]


def with_rest(case, nation, kept, survey=True, places=True, combined=False):
    at = [case.regions.index(region) for region in kept]
    others = np.setdiff1d(range(len(case.regions)), at)
    member = np.eye(len(case.regions))
    member = np.vstack([member[at], member[others].sum(axis=0)])
    tables = {region: case.tables[region] for region in kept}
    for region, t in tables.items() if combined else ():
        trade = {"exports": t.exports + t.outflows, "imports": t.imports + t.inflows}
        flags = {"exports_combined": True, "imports_combined": True}
        tables[region] = replace(t, outflows=[], inflows=[], **trade, **flags)
    outside = hybrid.Outside(
        survey=member @ case.survey @ member.T if survey else None,
        locations=case.locations[others] if places else None,
    )
    given = hybrid.Case(tables, locations=case.locations[at])
    return hybrid.add_rest(given, nation, outside=outside)


def rest():
    """The trade error of four of Europe's nine with the rest, by what is known."""
    case, nation = summed("europe-9x12")
    kept = ["DEU", "FRA", "ITA", "POL"]
    others = dict.fromkeys(set(case.regions) - set(kept), "Rest")
    truth = hybrid.aggregate(hybrid.read_truth(DATA / "cases" / "europe-9x12"), regions=others)
    lines = []
    for known, options in {
        "a ten-year-old survey": {},
        "the locations of all nine": {"survey": False},
        "the locations of the four alone": {"survey": False, "places": False},
        "the survey, but trade published as one figure": {"combined": True},
    }.items():
        found = hybrid.estimate(with_rest(case, nation, kept, **options), truth=truth)
        lines.append((known, f"{found.scores['trade_error']:.1%}"))
    print_table(["what is known", "trade error"], lines)


def mending():
    """How much of the rest of China is mended, by the number of provinces given."""
    (case, nation), lines = china(), []
    for count in (1, 3, 10, 20, 25):
        shares = []
        for kept in draws(case, count):
            try:
                said = " ".join(with_rest(case, nation, kept, survey=False).assumptions)
            except hybrid.InfeasibleError:
                continue
            shares.append(float(re.search(r"mended: \D*([\d.]+)%", said)[1]))
        lines.append((count, f"{np.mean(shares):.1f}%" if shares else "", DRAWS - len(shares)))
    print_table(["provinces given", "mended", f"refused, of {DRAWS}"], lines)


def multiplier_error(found, true, regions):
    """The error of domestic output multipliers, as a share of them, weighted by output."""
    missed = size = 0
    for region in regions:
        ours, theirs = (
            hybrid.output_multipliers(case.tables[region], domestic=True) for case in (found, true)
        )
        missed += true.tables[region].output @ (ours - theirs).abs()
        size += true.tables[region].output @ theirs
    return missed / size


def nations():
    """Each real nation: its case, its table, its regions' output, and the regions to score."""
    found = {"China 2012": china(), "Osaka": osaka()}
    found |= {name: summed(name) for name in ("finland-19x30", "indonesia-34x17", "europe-9x12")}
    for name, (case, nation) in found.items():
        activity = pd.DataFrame(case.stack("output"), case.regions, case.sectors)
        yield name, case, nation, activity, [r for r in case.regions if r != "Rest"]


def regionalising():
    """Each method's multiplier error, from each region's true output by sector."""
    columns = {}
    for name, case, nation, activity, scored in nations():

        def error(given=(), case=case, nation=nation, activity=activity, scored=scored, **options):
            tables = {region: case.tables[region] for region in given}
            options = {"locations": case.locations, "tables": tables, **options}
            found = hybrid.regionalise(nation, activity, **options)
            return multiplier_error(found, case, [r for r in scored if r not in given])

        column = {m: error(method=m) for m in ("balance", "flq", "slq", "charm", "blend")}
        column["blend, no locations"] = error(locations=None)
        if len(scored) > 3:
            errors = [error(given) for given in draws(case, 3)]
            column |= {"blend, three tables: mean": np.mean(errors), "and worst": max(errors)}
        columns[name] = {method: f"{value:.1%}" for method, value in column.items()}
    print_table(["method", *columns], pd.DataFrame(columns).fillna("").reset_index().to_numpy())


def own_effects(table):
    """The output in a region for a unit of its spending on each good, regions down."""
    economy = Economy(table, drop_transit=True)
    n, k = economy.shape
    by_region = economy.system.multipliers(economy.each_region(np.ones(n * k))).reshape(n, k, n)
    return np.einsum("iod,oid->di", economy.suppliers, by_region)


def ranges():
    """How often the 90% range of a regionalised table holds the effect from published tables."""
    lines = []
    for name, case, nation, activity, scored in nations():
        true = own_effects(hybrid.estimate(case).table)
        found = hybrid.estimate(hybrid.regionalise(nation, activity, locations=case.locations))
        low, high = interval([*map(own_effects, hybrid.variants(found))])
        inside = ((low <= true) & (true <= high))[np.isin(case.regions, scored)]
        lines.append((name, f"{inside.mean():.0%}"))
    print_table(["nation", "inside"], lines)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rest, mending, regionalising, ranges)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
