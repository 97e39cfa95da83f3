"""Score updates of Japan's 2005 table to 2010 and 2015, and forecasts of 2015 from both before."""

from timing import DATA, print_table

import hybrid
from hybrid.balancing.methods import BALANCING_METHODS

MEASURES = ["inequality", "stpe", "within_10", "within_20"]
FORECASTS = [("linear", 0), ("linear", 0.5), ("geometric", 0.5), ("ras", None)]
FORECASTS += [("linear", None), ("geometric", None)]


def japan(year):
    return hybrid.import_table(DATA / "national" / f"japan-{year}.csv").table


def scores(base, later):
    tables = {name: hybrid.update(base, later, method=name).table for name in BALANCING_METHODS}
    negative = {name: int((table.intermediate < 0).sum()) for name, table in tables.items()}
    floored = {
        name: hybrid.update(base, later, method=name, non_negative=True)
        for name, count in negative.items()
        if count
    }
    found = hybrid.compare(base, later, tables).accuracy[MEASURES]
    found["negative cells"] = [negative.get(name, 0) for name in found.index]
    found["stpe, non-negative"] = hybrid.compare(base, later, floored).accuracy["stpe"][1:]
    return found.sort_values("stpe", kind="stable")


def forecasts(tables, truth):
    """The error of each forecast as it is, and once RAS has brought it to the true totals."""
    totals = {name: getattr(truth, name) for name in ("output", "exports", "imports")}
    totals["intermediate_sales"] = truth.intermediate.sum(axis=1)
    totals["intermediate_purchases"] = truth.intermediate.sum(axis=0)
    for method, damping in FORECASTS:
        errors = []
        for known in (None, totals):
            try:
                found = hybrid.forecast(tables, 2015, method=method, damping=damping, totals=known)
                errors.append(hybrid.compare(tables[2010], truth, found).accuracy["stpe"].iloc[1])
            except hybrid.InputError:
                errors.append("refused")
        yield method, "" if damping is None else damping, *errors


if __name__ == "__main__":
    for year in (2010, 2015):
        print(f"2005 to {year}\n")
        found = scores(japan(2005), japan(year)).astype(object)
        print_table(["method", *found], found.where(found.notna(), "").itertuples())
    print("2015 from 2005 and 2010; a damping of 0 is unchanged\n")
    lines = forecasts({year: japan(year) for year in (2005, 2010)}, japan(2015))
    print_table(["method", "damping", "stpe", "stpe after RAS"], lines)
