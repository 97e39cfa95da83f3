"""Score every method on Japan's table, carried from 2005 to the totals of 2010 and of 2015."""

from timing import DATA, print_table

import hybrid
from hybrid.balancing.methods import BALANCING_METHODS

MEASURES = ["inequality", "stpe", "within_10", "within_20"]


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


if __name__ == "__main__":
    for year in (2010, 2015):
        print(f"2005 to {year}\n")
        found = scores(japan(2005), japan(year)).astype(object)
        print_table(["method", *found], found.where(found.notna(), "").itertuples())
