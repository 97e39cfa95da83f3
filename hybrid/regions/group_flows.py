"""Figures on groups of regions, and how estimated tables give way to them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import InfeasibleError
from hybrid.regions.known_flows import SEED, first_guess, trading_more
from hybrid.regions.prior import open_trade
from hybrid.tables.case import Case
from hybrid.tables.fitting import fit_margins, fit_own_supply
from hybrid.tables.link import demand, own_supply
from hybrid.tables.table import Table
from hybrid.text.notes import Note
from hybrid.text.wording import amount, percent

_ROUNDING = 1e-3  # of a published figure
_MOST_MISSED = 0.005  # of a good's trade, as far as the estimate lets sums of groups be missed
# A change in exports, imports or use costs this many times as much as one in a flow: the
# ratio of their variances in the ranges, 0.25 for a tie and about 0.05 for a region's use.
_STIFFNESS = 5.0
# The share of itself by which a sum is missed for a multiplier of 1. Published sums are rounded and
# so conflict a little, and the regions' totals then prevail.
_TOTAL_GIVE, _GROUP_GIVE = 1e-12, 1e-8
_ROUNDS = 12  # each closes about half of the gap to the groups' trade
_STEPS, _SETTLED = 100, 1e-10
ROUGH_FIGURES = (
    "Correct known.csv, or leave some of its lines out. Figures of another year or source belong "
    "in an earlier table (--earlier), which need not be met."
)


class GroupSum(NamedTuple):
    """Some flows (n by n) from one group to another, and their sum."""

    cells: Mask
    total: float
    name: str


def group_members(case: Case) -> dict[str, Mask]:
    """The regions for which each name of a region or a group stands."""
    regions, groups = np.array(case.regions), np.array([*case.groups.values()])
    return {name: groups == name for name in case.groups.values()} | {
        name: regions == name for name in case.regions
    }


def without_own_supply(case: Case) -> bool:
    """Whether the flows of groups to themselves count only the trade among their members.

    They should include the members' own supply. It shows that they do not if some are less than
    that, and none is more than the members' outflows. Estimated tables know neither figure well,
    so there it also shows if they add up to less than half of the own supply.
    """
    members, own, sent = group_members(case), own_supply(case), case.stack("outflows")
    lines = []
    for (sector, origin, destination), value in case.group_flows.items():
        if origin == destination:
            place = members[origin], case.sectors.index(sector)
            lines.append((value, own[place].sum(), sent[place].sum()))
    given, home, most = np.reshape(lines, (-1, 3)).T
    if case.estimated and given.sum() < home.sum() / 2:
        return True
    return bool((given < (1 - _ROUNDING) * home).any() and (given <= (1 + _ROUNDING) * most).all())


def reconcile_with_groups(case: Case) -> Case:
    """The case in which estimated regions trade as much as the figures on groups show.

    For each good, their leaning to their own goods is moved until as much of it crosses the groups'
    borders as the known flows imply, or else the same share of its use as in an earlier table of
    groups. Every table keeps its net trade.
    """
    coarse = None if case.full_earlier else case.earlier
    if not case.estimated or not (coarse or case.group_flows):
        return case
    home, supply, use, likely = first_guess(case)
    across = case.grouping.position[:, None] != case.grouping.position
    wanted = likely[:, across].sum(axis=1)
    if coarse:
        earlier = coarse.flows.clip(min=0)
        staying = divide(np.trace(earlier, axis1=1, axis2=2), earlier.sum(axis=(1, 2)), fill=1)
        wanted = (1 - staying) * demand(case).sum(axis=1)
    for good, sums in _known_sums(case).items():
        crossing = [(cells, value) for cells, value, _ in sums if across[cells].all()]
        expected = sum(likely[good][cells].sum() for cells, _ in crossing)
        if expected > 0:  # a few flows say the less of the others, the smaller their share
            share = expected / likely[good][across].sum()
            implied = sum(value for _, value in crossing) / share
            wanted[good] = wanted[good] ** (1 - min(share, 1)) * implied ** min(share, 1)
    leaning, own = np.ones(wanted.shape), home
    for _ in range(_ROUNDS):
        flows = fit_margins(likely, (supply - own).clip(min=0), (use - own).clip(min=0), _ROUNDS)
        leaning *= divide(flows[:, across].sum(axis=1), wanted, fill=1).clip(0.1, 10)
        leaning = leaning.clip(SEED, 1 / SEED)
        own = fit_own_supply(likely, home * leaning[:, None], supply, use)
    return trading_more(case, home - own)


def reconcile_with_group_flows(case: Case) -> tuple[Case, list[str]]:
    """The case whose guessed regions trade as the known flows of groups imply, and a note on it.

    Those flows also tell a group's net trade, which an estimated table only guesses. So beside its
    supply to itself, its exports, imports and use give way; the nation's sums of those
    stay. The rest of a nation keeps its net trade, and a published table is never changed.
    """
    if not case.group_flows or not case.guessed.any():
        return case, []
    home, _, use, likely = first_guess(case)
    fixed, is_open, _, _ = open_trade(case)
    estimated = np.array([table.estimated for table in case.tables.values()])
    accounts = case.stack("exports").T, case.stack("imports").T, demand(case)
    movable = [account.clip(min=0) * estimated for account in accounts]
    before = np.stack([home, *movable], axis=1)
    changes = np.zeros(before.shape)
    for good, sums in _known_sums(case).items():
        matrix, wanted = _equations(case, good, fixed[good], before[good], sums)
        start = before[good].copy()
        start[0] += SEED * use[good] * case.guessed
        flows = likely[good] * is_open[good]
        stiffness = np.repeat([1, _STIFFNESS], [flows.size + len(flows), start[1:].size])
        give = np.repeat([_TOTAL_GIVE, _GROUP_GIVE], [len(wanted) - len(sums), len(sums)])
        found = _nearest(np.append(flows, start), stiffness, matrix, wanted, give)
        traded = found[: flows.size].sum() + fixed[good].sum()
        misses = np.abs(matrix @ found - wanted)
        if misses.max() <= _MOST_MISSED * traded:
            changes[good] = found[flows.size :].reshape(start.shape) - before[good]
        elif case.estimated:  # with only a rest, the estimate names the conflict as it stands
            worst = sums[int(misses[-len(sums) :].argmax())]
            raise InfeasibleError(
                f"{case.name}: the known flows of '{case.sectors[good]}' between groups cannot be "
                "met with the regions' output and the nation's use, exports and imports. That "
                f"{worst.name}, {amount(worst.total)}, is furthest off. {ROUGH_FIGURES}"
            )
    tables = {r: _changed(case.tables[r], changes[..., at].T) for at, r in enumerate(case.regions)}
    # Each amount that moves is counted where it leaves and where it arrives.
    moved = float(divide(np.abs(changes[:, 1:]).sum() / 2, before[:, 1:].sum()))
    notes: list[str] = [Note("trade.gave_way", share=percent(moved))] if moved > _SETTLED else []
    return replace(case, tables=tables), notes


def _known_sums(case: Case) -> dict[int, list[GroupSum]]:
    """For each good with flows of groups, the cells (n by n) that each sums, and its value."""
    members, n = group_members(case), len(case.regions)
    counted = ~np.eye(n, dtype=bool) if without_own_supply(case) else np.True_
    sums: dict[int, list[GroupSum]] = {}
    for (sector, origin, destination), value in case.group_flows.items():
        cells = np.outer(members[origin], members[destination]) & counted
        line = GroupSum(cells, value, f"from '{origin}' to '{destination}'")
        sums.setdefault(case.sectors.index(sector), []).append(line)
    if case.known is not None:  # a group of one region has its flow to itself there
        for good, lines in sums.items():
            for region, value in zip(case.regions, case.known[good].diagonal(), strict=True):
                if not np.isnan(value):
                    lines.append(GroupSum(np.diag(members[region]), value, f"within '{region}'"))
    return sums


def _equations(
    case: Case, good: int, fixed: Floats, before: Floats, sums: list[GroupSum]
) -> tuple[sparse.csr_array, Floats]:
    """One good's sums, as a matrix and its right-hand side.

    The unknowns are the n * n open flows, and then the four lines of ``before``: what may move of
    each region's own goods, exports, imports and use. The equations are each region's
    sales, its purchases, the nation's three accounts, and last the known ``sums``.
    """
    n = len(fixed)
    each, ones = np.eye(n), np.ones(n)
    cells = np.array([one.cells for one in sums], dtype=float)
    values = np.array([one.total for one in sums])
    own = np.diagonal(cells, axis1=1, axis2=2)
    on_flows = [np.kron(each, ones), np.kron(ones, each), np.zeros((3, n * n))]
    on_accounts = np.vstack(
        [
            np.kron([1, 1, 0, 0], each),
            np.kron([1, 0, 1, -1], each),
            np.kron(np.eye(4)[1:], ones),
            np.kron([1, 0, 1, 0], own),  # a region's flow to itself includes its imports
        ]
    )
    left = [
        case.stack("outflows")[:, good].clip(min=0) - fixed.sum(axis=1),
        case.stack("inflows")[:, good].clip(min=0) - fixed.sum(axis=0),
        np.zeros(3),
        values - np.tensordot(cells, fixed + np.diag(own_supply(case)[:, good])),
    ]
    matrix = np.hstack([np.vstack([*on_flows, cells.reshape(-1, n * n)]), on_accounts])
    return sparse.csr_array(matrix), np.concatenate(left) + on_accounts @ before.ravel()


def _nearest(
    start: Floats, stiffness: Floats, matrix: sparse.csr_array, wanted: Floats, give: Floats
) -> Floats:
    """The x of least weighted relative entropy to ``start`` for which matrix @ x is ``wanted``.

    It is start * exp(matrix.T @ m / stiffness), and Newton's method finds the multipliers m.
    """
    sizes = abs(matrix) @ start + np.abs(wanted) + _SETTLED * (start.sum() or 1)
    multipliers, found = np.zeros(len(wanted)), start
    for _ in range(_STEPS):
        misses = matrix @ found + give * sizes * multipliers - wanted
        if (np.abs(misses) <= _SETTLED * sizes).all():
            break
        slopes = (matrix * (found / stiffness) @ matrix.T).toarray() + np.diag(give * sizes)
        step = -np.linalg.solve(slopes, misses)
        logs = matrix.T @ step / stiffness * (found > 0)
        # Up to a factor e, the exponential is near enough to its tangent for a step to gain.
        length = 1 / max(logs.max(), 1)
        multipliers, found = multipliers + length * step, found * np.exp(length * logs)
    return found


def _changed(table: Table, changes: Floats) -> Table:
    """The table with these changes (4 by k). All buyers of a good share the change in its use.

    Outflows and inflows keep the rows' sums, and value added the columns'.
    """
    home, exports, imports, use = changes
    more = divide(use, table.intermediate.sum(axis=1) + table.final_demand)
    saved = -more @ table.intermediate
    earned = 1 + divide(saved, table.value_added)
    return replace(
        table,
        intermediate=table.intermediate * (1 + more[:, None]),
        final_demand=table.final_demand * (1 + more),
        final_demand_kinds={name: v * (1 + more) for name, v in table.final_demand_kinds.items()},
        value_added=table.value_added + saved,
        value_added_kinds={name: v * earned for name, v in table.value_added_kinds.items()},
        exports=table.exports + exports,
        imports=table.imports + imports,
        outflows=table.outflows - home - exports,
        inflows=table.inflows - home - imports + use,
    )
