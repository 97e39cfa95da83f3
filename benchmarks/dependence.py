"""The further analyses on world-40x35 against pymrio and one inverse, in processor time;
and how often their ranges hold the truth.
"""

import time
import warnings

import numpy as np
import pandas as pd
import pymrio
from threadpoolctl import threadpool_limits
from timing import DATA, best_time, print_table

import hybrid
from hybrid.analysis.economy import Economy


def with_pymrio(flows, final, output, account):
    """Only what the embodied flows need, and not all of ``calc_all``."""
    inverse = pymrio.calc_L(pymrio.calc_A(flows, output))
    by_sector = pymrio.calc_accounts(pymrio.calc_S(account, output), inverse, final)
    return by_sector[0].iloc[0]


def coverage():
    """How often the true table's figure for a region lies in the range of the estimate's."""
    for name in ("europe-9x12", "japan-9x12", "indonesia-34x17"):
        truth = hybrid.read_truth(DATA / "cases" / name)
        estimate = hybrid.estimate(hybrid.read_case(DATA / "cases" / name))
        truth = truth.in_order_of(estimate.table, name)
        largest = truth.labels[truth.output.argmax()][0]
        analyses = (
            (hybrid.embodied, (), "for_others"),
            (hybrid.prices, ({largest: 0.1},), "consumer_prices"),
            (hybrid.extract, (largest,), "output"),
        )
        held = []
        for analysis, given, key in analyses:
            found, true = (analysis(one, *given).regions for one in (estimate, truth))
            held.append(
                f"{true[key].between(found[f'{key}_low'], found[f'{key}_high']).mean():.0%}"
            )
        yield name, *held


def main():
    table = hybrid.read_truth(DATA / "cases" / "world-40x35")
    earlier = hybrid.read_interregional(DATA / "earlier" / "world-40x35")
    economy, labels = Economy(table, drop_transit=True), table.labels
    coefficients, first = economy.coefficients(), table.regions[0]
    frames = (
        pd.DataFrame(coefficients * table.output, labels, labels),
        pd.DataFrame(economy.final_demand(), labels, pd.Index(table.regions, name="region")),
        pd.DataFrame({"indout": table.output}, labels),
        pd.DataFrame([table.value_added], ["value_added"], labels),
    )
    calls = {
        "one inverse, by NumPy": lambda: np.linalg.inv(np.eye(len(labels)) - coefficients),
        "pymrio's accounts": lambda: with_pymrio(*frames),
        "`embodied`": lambda: hybrid.embodied(table),
        "`prices`": lambda: hybrid.prices(table, imports=0.1),
        "`extract`, with all 1,400 ranked": lambda: hybrid.extract(table, first),
        "`decompose`": lambda: hybrid.decompose(earlier, table),
    }
    timed = {name: best_time(call, clock=time.process_time) for name, call in calls.items()}
    (inverse, _), (peer, theirs), (_, ours) = list(timed.values())[:3]
    rows = [(name, f"{t / inverse:.2f}", f"{t / peer:.2f}") for name, (t, _) in timed.items()]
    print_table(["", "over one inverse", "over pymrio"], rows)
    gap = np.abs(ours.sectors["consumption_based"] - theirs).max() / np.abs(theirs).max()
    print(f"One inverse takes {inverse:.2f} s. The accounts differ by {gap:.0e} of the largest.")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
        print_table(["case", "`embodied`", "`prices`", "`extract`"], coverage())
