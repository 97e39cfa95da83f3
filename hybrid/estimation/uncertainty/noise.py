"""What is left unknown of an estimate's flows, and which of them it pays most to find out.

An estimate keeps this as tables, so that a result read back from its folder can still be varied.
"""

import math
from itertools import compress

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints, divide
from hybrid.estimation.trade.flows import Refined
from hybrid.estimation.trade.pattern import USUAL_SCATTER, Layer
from hybrid.estimation.trade.ties import Ties, by_size, line_shares
from hybrid.tables.case import Case

_SMALL_SHARE = 0.01
# A variance in logs. Where a region all but lacks a good, specialisation is measured as far more
# than that of Indonesia's provinces or of forty economies, which is this.
_MOST_SPECIALISED = 1.75
_CHECKED = 0.05


def noise_table(case: Case, refined: Refined, given: float | None) -> pd.DataFrame:
    """For each good, the deviation in logs of its ``shared`` ties, ``own`` ties and ``buyers``.

    The truth is taken to scatter as the survey does, and to be correlated with it by no more than
    is proven, r. That leaves 1 - r^2 of the variance unknown. What no survey measures is taken to
    scatter as much as the regions' totals do about their sizes. ``absent`` is the share of the
    good's flows that may not exist at all: its survey's zeros, or else its small flows. A ``given``
    deviation stands for all but the buyers'.
    """
    pattern, between = refined.pattern, refined.flows * (1 - np.eye(len(case.regions)))
    specialised = float(np.clip(_specialisation(between), USUAL_SCATTER, _MOST_SPECIALISED))

    def unknown(layer: Layer, flows: Floats, assumed: float) -> Floats:
        variance: Floats | float = assumed
        if layer.scatter is not None:
            variance = layer.scatter * divide(flows.sum(), np.vdot(by_size(flows), flows))
        return np.sqrt(variance * (1 - layer.proven**2)) * ~pattern.exact

    shared = unknown(pattern.shared, between.sum(axis=0), USUAL_SCATTER)
    own = unknown(pattern.own, between, specialised)
    remembered = 0 if case.full_earlier is None else pattern.lasting
    buyers = math.sqrt(specialised * (1 - remembered**2))
    absent = pattern.own.absent
    if not (surveyed := pattern.own.weight > 0).all():
        small = (between > 0) & (line_shares(between) < _SMALL_SHARE)
        absent = np.where(surveyed, absent, divide(small.sum((1, 2)), (between > 0).sum((1, 2))))
    columns = {"shared": shared, "own": own, "absent": absent * ~pattern.exact}
    table = pd.DataFrame({"sector": case.sectors, **columns, "buyers": buyers})
    return table if given is None else table.assign(shared=0.0, own=given, absent=0.0)


def guessed_trade(case: Case) -> pd.DataFrame:
    """The regions whose outflows and inflows are estimates, and so may vary.

    ``home`` scales the doubt about a region's leaning to its own goods. It is 1 for an estimated
    table, and 0 for the rest of the nation, whose trade follows that of the others.
    """
    regions = [*compress(case.regions, case.guessed)]
    home = [float(case.tables[region].estimated) for region in regions]
    return pd.DataFrame({"region": pd.Series(regions, dtype=str), "home": home})


def _specialisation(flows: Floats) -> float:
    """The variance in logs of each region's outflows and inflows of each good, about its size."""
    sides = np.stack([flows.sum(axis=2), flows.sum(axis=1)])
    even = sides.sum(axis=1, keepdims=True) * sides.sum(axis=2, keepdims=True)
    return Ties(sides, divide(even, flows.sum())).scatter


def flows_to_check(case: Case, refined: Refined) -> pd.DataFrame:
    """The 5% of the flows between regions in which most of the error is likely to lie.

    A flow q with the share p of its total is ranked by q (1 - p): a large one matters, unless it
    is so much of its total that the total fixes it.
    """
    unknown = refined.flows * refined.totals.open
    shares = line_shares(unknown)
    ranks = unknown * (1 - shares)
    ranks[(shares > 1 - 1e-9) | refined.pattern.exact[:, None, None]] = 0
    k, n = len(case.sectors), len(case.regions)
    count = min(math.ceil(_CHECKED * k * n * (n - 1)), int((ranks > 0).sum()))
    cells = np.argpartition(-ranks, count, axis=None)[:count] if count else np.zeros(0, dtype=int)
    return _listed(case, refined.flows, cells[np.lexsort((cells, -ranks.flat[cells]))])


def known_flows(case: Case, refined: Refined) -> pd.DataFrame:
    """The flows between regions that were held fixed."""
    return _listed(case, refined.flows, np.flatnonzero(refined.known))


def group_tables(case: Case) -> dict[str, pd.DataFrame]:
    """The groups, and their flows that were met, in the layouts of groups.csv and known.csv."""
    flows = [(*key, value) for key, value in case.group_flows.items()]
    return {
        "groups": pd.DataFrame(case.groups.items(), columns=["region", "group"]),
        "group_flows": pd.DataFrame(flows, columns=["sector", "origin", "destination", "value"]),
    }


def _listed(case: Case, flows: Floats, cells: Ints) -> pd.DataFrame:
    """Some cells of the flattened flows, in the layout of known.csv."""
    axes = {"sector": case.sectors, "origin": case.regions, "destination": case.regions}
    places = zip(axes.items(), np.unravel_index(cells, flows.shape), strict=True)
    labels = {name: pd.Series(names, dtype=str).array[at] for (name, names), at in places}
    return pd.DataFrame({**labels, "value": flows.flat[cells]})
