"""Plausible tables around an estimate, from which any figure gets a range."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaln

from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, require_number, require_type
from hybrid.estimation.result import Estimate
from hybrid.estimation.trade.buyers import cells_of, leanings_in, link_buyers
from hybrid.estimation.trade.ties import TRACE, by_size, line_shares
from hybrid.tables.fitting import fit_blocks, fit_margins, fit_own_supply
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.matching import positions

_SWEEPS, _ROUNDS = 60, 30  # of RAS, and of scaling to the flows of groups
_MOST_VANISHING = 0.8  # so that a flow which stays is raised at most fivefold to keep its mean
# The rest is set so that ranges hold about 90% of real effects: `benchmarks/accuracy.py ranges`.
# Deviations in logs of the leaning to home goods: of the nation, a good, a region, and both.
_HOME = {(False, False): 1.5, (True, False): 1.2, (False, True): 1.0, (True, True): 1.0}
_HOME_MEAN = 0.3  # in logs; it offsets the trade that errors in use add
_REST = 0.3  # of all that, for the rest of a nation, which sets the others' trade with each other
_USE, _IMPORTS = 0.2, 0.5  # deviations in logs of an estimated region's use and imports of a good
_NET_TRADE = 0.7  # the power of the leaning by which its net trade falls
# ``interval`` holds 90% on average from 19 draws up; more only steady its ends.
_DRAWS_BY_ROWS = {500: 100, 2000: 40}
_LOG_DEVIATION = np.pi / np.sqrt(6)  # of an exponential variable


def default_draws(estimate: Estimate) -> int:
    """How many variants take only a few seconds; 0 if none can be made, or the table is large."""
    if "noise" not in estimate.details or len(estimate.table.regions) < 2:
        return 0
    rows = len(estimate.table.output)
    return next((draws for most, draws in _DRAWS_BY_ROWS.items() if rows <= most), 0)


def variants(estimate: Estimate, draws: int = 100, seed: int = 1) -> Iterator[InterregionalTable]:
    """Tables that are as plausible as the estimate, given what was known.

    Who ships to whom, and which buyer draws on which origin, vary by as much as the estimate
    leaves unknown. Each region's purchases, inflows and accounts and each known flow stay as they
    are, and its outflows and the known flows of groups very nearly so. Only the rest of a nation
    may trade more or less, both ways; a region whose table was estimated may also use and import
    more or less. Work out a figure on each table to see its range.

    Args:
        estimate: a result of the method ``trade``, fresh or from ``read_result``.
        draws: how many tables.
        seed: the same seed gives the same tables.

    Returns:
        The tables, one at a time.

    Example:
        >>> import hybrid
        >>> from hybrid.estimation.uncertainty.variants import variants
        >>> result = hybrid.estimate(hybrid.read_case("example:3x2"))
        >>> found = [hybrid.output_multipliers(one).iloc[0] for one in variants(result, 20)]
        >>> bool(min(found) < hybrid.output_multipliers(result.table).iloc[0] < max(found))
        True
    """
    require_type("estimate", estimate, Estimate, "estimate")
    require_number("draws", draws, whole=True, least=0)
    require_number("seed", seed, whole=True, least=0)
    if "noise" not in estimate.details:
        raise InputError(
            "This result does not say how uncertain its flows are. Estimate the case again, with "
            "the method 'trade'."
        )
    return vary(estimate.table, estimate.details, draws, seed)


def vary(
    table: InterregionalTable, details: Mapping[str, pd.DataFrame], draws: int, seed: int
) -> Iterator[InterregionalTable]:
    """``variants`` of a table, under what its ``details`` say is known and what is guessed."""
    rng, flows, n = np.random.default_rng(seed), table.flows, len(table.regions)
    between = flows * (1 - np.eye(n))
    free = between.copy()
    if (known := details.get("known_flows")) is not None:
        axes = {"sector": table.sectors, "origin": table.regions, "destination": table.regions}
        free[*(positions("known_flows", known[key], to, key) for key, to in axes.items())] = 0
    blocks = _group_sums(table, details, free) if "group_flows" in details else None
    noise = details["noise"]
    noise = noise.iloc[positions("noise", table.sectors, list(noise["sector"]), "sector")]
    shared, own, buyers = noise[["shared", "own", "buyers"]].to_numpy(float).T[..., None, None]
    shared, own = shared * np.sqrt(by_size(free.sum(axis=0))), own * np.sqrt(by_size(free))
    buyers = (buyers * np.sqrt(np.where(between > 0, by_size(between), 1))).swapaxes(1, 2)
    vanishing = np.array([_vanishing(*good) for good in zip(free, noise["absent"], strict=True)])
    cells = cells_of(table)
    uses, leanings = cells.sum(axis=2), leanings_in(cells)
    del cells
    home, spread = _home_supply(table, details.get("guessed_trade"))
    sent, received, kept = free.sum(axis=2), free.sum(axis=1), np.zeros_like(home)
    imports, demand = table.imports.reshape(n, -1).T, flows.sum(axis=1)
    estimated = (spread > 0) & (sent > 0) & (received > 0) & (demand > imports.clip(min=0))

    def leaning(goods: slice) -> Floats:
        return leanings[goods] * _factors(rng, buyers[goods, ..., None], leanings[goods].shape)

    for _ in range(draws):
        pattern = free * _factors(rng, shared, (n, n)) * _factors(rng, own, free.shape)
        pattern *= np.where(rng.uniform(size=free.shape) < vanishing, TRACE, 1 / (1 - vanishing))
        used, imported = np.zeros((2, *home.shape))
        if home.any():
            factors = _home_factors(rng, spread, len(home))
            # Where regions keep to their own goods, their net trade is smaller too.
            nearer = (1 - factors**-_NET_TRADE).clip(min=0) * (sent - received)
            used = _shared_anew(rng, (received + home) * estimated, nearer * estimated, _USE)
            imported = _shared_anew(rng, imports.clip(min=0) * estimated, 0.0, _IMPORTS)
            # Balanced first, so that noise in the routes does not pass for more or less trade.
            pattern = fit_margins(pattern, sent, received, _SWEEPS // 4)
            kept = (
                fit_own_supply(pattern, home * factors, sent + home, received + home + used) - home
            )
        # Transposed, so that the inflows are met last, and exactly.
        totals = (received + used - kept).clip(min=0), (sent - kept).clip(min=0)
        if blocks:
            pattern = fit_blocks(pattern, *totals[::-1], *blocks, _ROUNDS)
        moved = fit_margins(pattern.swapaxes(1, 2), *totals, _SWEEPS).swapaxes(1, 2)
        moved[:, range(n), range(n)] = kept + imported
        bought = uses * (1 + divide(used + imported, demand))[..., None]
        intermediate, final = link_buyers(flows - free + moved, bought, leaning)
        change = divide(final, table.final_demand, fill=1)
        yield replace(
            table,
            intermediate=intermediate,
            final_demand=final,
            final_demand_kinds={name: v * change for name, v in table.final_demand_kinds.items()},
            imports=table.imports + imported.T.ravel(),
            value_added=table.value_added - (bought - uses)[..., :-1].sum(axis=0).ravel(),
        )


def _group_sums(
    table: InterregionalTable, details: Mapping[str, pd.DataFrame], free: Floats
) -> tuple[Floats, Floats]:
    """The blocks whose sum is known for some good, and those sums, as ``fit_blocks`` takes them."""
    groups, known = details["groups"], details["group_flows"]
    names = groups.iloc[positions("groups", table.regions, list(groups["region"]), "region")]
    block, ends = pd.MultiIndex.from_frame(known[["origin", "destination"]]).factorize()
    cells = np.array(
        [np.outer(*((names == end).any(axis=1) for end in pair)).ravel() for pair in ends], float
    )
    given = np.zeros((len(free), len(cells)), dtype=bool)
    given[positions("group_flows", known["sector"], table.sectors, "sector"), block] = True
    return cells, np.where(given, free.reshape(len(free), -1) @ cells.T, np.nan)


def _shared_anew(
    rng: np.random.Generator, amounts: Floats, shift: Floats | float, deviation: float
) -> Floats:
    """The changes, k by n, when each good's sum is shared among the regions in other parts."""
    drawn = (amounts + shift) * rng.lognormal(0, deviation, amounts.shape)
    return drawn * divide(amounts.sum(axis=1), drawn.sum(axis=1))[:, None] - amounts


def _home_supply(table: InterregionalTable, guessed: pd.DataFrame | None) -> tuple[Floats, Floats]:
    """What the ``guessed`` regions make for themselves (k by n), and how far that varies (n)."""
    home, spread = np.zeros((len(table.sectors), len(table.regions))), np.zeros(len(table.regions))
    if guessed is not None:
        at = positions("guessed_trade", guessed["region"], table.regions, "region")
        own = np.einsum("idd->id", table.flows) - table.imports.reshape(len(spread), -1).T
        home[:, at], spread[at] = own[:, at].clip(min=0), guessed["home"]
    return home, spread


def _home_factors(rng: np.random.Generator, spread: Floats, k: int) -> Floats:
    """Factors on each region's leaning to its own goods, k by n.

    A rule for two-way trade errs for a nation as a whole, for a good, for a region, and for the
    good in that region.
    """
    logs = _HOME_MEAN + sum(
        rng.normal(0, deviation, (k if by_good else 1, len(spread) if by_region else 1))
        for (by_good, by_region), deviation in _HOME.items()
    )
    factors: Floats = np.exp(logs * np.where(spread > 0, spread, _REST))
    return factors


def _vanishing(flows: Floats, absent: float) -> Floats:
    """Each flow's chance of being nil, as if it came in lots; a half at the quantile ``absent``.

    Flows are measured by their share of their totals: a small region's main supplier stays.
    """
    shares = line_shares(flows.clip(min=0))
    if not absent or not shares.any():
        return np.zeros(flows.shape)
    return np.exp2(-shares / np.quantile(shares[shares > 0], absent)).clip(max=_MOST_VANISHING)


def _factors(rng: np.random.Generator, deviation: Floats, shape: tuple[int, ...]) -> Floats:
    """Weibull factors with a mean of 1 and this deviation in logs.

    Their logs have a long lower tail, as real errors do: a true flow is far more often a hundredth
    of its estimate than a hundred times it. With a median of 1 instead, every sum of small flows
    would come out far above its estimate.
    """
    power = deviation / _LOG_DEVIATION
    logs = rng.standard_exponential(shape, dtype=np.float32)
    logs += np.float32(1e-9)
    np.log(logs, out=logs)  # in place, since a table's worth is drawn for each variant
    logs = logs * power.astype(np.float32)
    logs -= gammaln(1 + power).astype(np.float32)
    factors: Floats = np.exp(logs.clip(-20, 20, out=logs), out=logs).astype(float)
    return factors


def interval(samples: Sequence[ArrayLike], level: float = 0.9) -> tuple[Floats, Floats]:
    """The bounds that hold the share ``level`` of further samples."""
    tails = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = np.quantile(np.asarray(samples, dtype=float), tails, axis=0, method="weibull")
    return lower, upper
