"""Add the rest of the nation to the regions that have a table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, listing, require_type
from hybrid.grids.labels import fold
from hybrid.regions.prior import open_trade, prior_flows
from hybrid.regions.remainder import (
    as_nation,
    as_parts_of,
    mending_notes,
    remainder,
    split_by_rates,
)
from hybrid.regions.separate import separate_trade, share_of_nation
from hybrid.tables.case import Case, in_sectors
from hybrid.tables.geography import DISTANCE_DECAY, case_distances, centres, great_circle
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.link import demand
from hybrid.tables.survey import Survey
from hybrid.tables.table import Table
from hybrid.text.notes import Note
from hybrid.text.wording import percent

_SWEEPS = 200
_NEAREST_KM = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Outside:
    """What is known of the regions that have no table, folded into one last region.

    With n regions given, each axis of regions has n + 1 places: the case's, and then the rest.

    Args:
        survey: rough flows, k by n + 1 by n + 1, in place of the case's ``survey``.
        surveys: further surveys, added to the case's.
        earlier: an earlier full table of n + 1 regions, in place of the case's.
        locations: m by 2, the latitude and longitude of each region in the rest; or one line for
            the rest itself.
        survey_unit: the unit of ``survey``.

    Example:
        >>> import hybrid
        >>> hybrid.Outside(locations=[[43.1, 141.3], [33.6, 130.4]]).surveys
        ()
    """

    survey: Floats | None = None
    surveys: tuple[Survey, ...] = ()
    earlier: InterregionalTable | None = None
    locations: Floats | None = None
    survey_unit: str | None = None


def add_rest(
    case: Case, nation: Table, name: str = "Rest", *, outside: Outside | None = None
) -> Case:
    """Add the rest of the nation as one more region: the nation's table less the regions'.

    The given tables and their trade totals are kept, here and in any estimate by ``"trade"``,
    since the rest takes and supplies whatever they do not ship to one another. With one region
    that fixes all trade. With several, their mutual trade is estimated from the surveys, or else
    by gravity. Where the subtraction leaves negative cells, the rest is mended.

    Args:
        case: one region or many. Trade that they publish as one figure is split.
        nation: the table that holds them, in the same unit and sectors. It may be a prefecture's,
            around a city; all beyond it then counts as abroad.
        name: what to call the rest.
        outside: surveys and locations that take in the regions with no table.

    Returns:
        The case with the rest last. Its ``assumptions`` say how much was mended.

    Raises:
        InfeasibleError: the regions leave nothing, or over a quarter of it would need mending.

    Example:
        >>> import hybrid
        >>> full = hybrid.read_truth("example:3x2")
        >>> merged = hybrid.aggregate(full, regions=dict.fromkeys(full.regions, "all"))
        >>> nation, mine = merged.regional_tables()["all"], full.regional_tables()["R01"]
        >>> case = hybrid.add_rest(hybrid.Case({"R01": mine}), nation, "Elsewhere")
        >>> bool((case.tables["Elsewhere"].outflows == mine.inflows).all())
        True
    """
    require_type("case", case, Case, "read_case")
    require_type("nation", nation, Table, "read_table")
    name, outside = str(name).strip(), outside or Outside()
    require_type("outside", outside, Outside, "Outside")
    if not name or fold(name) in map(fold, case.regions):
        raise InputError(f"The rest needs a name of its own, not '{name}'.")
    area = in_sectors(nation, case.sectors, "The nation's table")
    nation, notes = as_nation(area)
    published = as_parts_of(case, area)
    case, split = split_by_rates(published, nation)
    places, unplaced = rest_places(case, outside.locations, name)
    whole = replace(
        case,
        tables={**case.tables, name: remainder(nation, case)[0]},
        known=None if case.known is None else _padded(case.known),
        national=np.column_stack([nation.exports, nation.imports]),
        **_surveys(case, outside, name),
        **places,
    )
    if split and (whole.all_surveys or whole.full_earlier):
        whole = _split_by_surveys(whole, published)
        case = replace(case, tables={region: whole.tables[region] for region in case.regions})
    rest, left = remainder(nation, case, _mutual_trade(whole))
    share = percent(share_of_nation(case))
    notes.append(
        Note("regions.rest_rest", name=name, regions=listing(case.regions, 4), share=share)
    )
    notes += [*split, *mending_notes(rest, left, case, [name]), *unplaced]
    if len(case.regions) > 1 and (sent := case.stack("outflows").clip(min=0).sum()) > 0:
        notes.append(
            Note("regions.mutual", share=percent(max(1 - rest.inflows.sum() / sent, 0)), name=name)
        )
    tables = {**case.tables, name: rest}
    return replace(whole, tables=tables, rest=name, assumptions=(*case.assumptions, *notes))


def _split_by_surveys(whole: Case, published: Case) -> Case:
    """Share the same foreign trade anew among the combined figures, with the rest taking part."""
    foreign = np.column_stack([whole.stack(name).sum(axis=0) for name in ("exports", "imports")])
    again = replace(whole, tables={**whole.tables, **published.tables}, national=foreign)
    return replace(whole, tables=separate_trade(again).tables)


def _mutual_trade(whole: Case) -> Floats:
    """How much of each good the given regions ship to one another; the last region is the rest.

    The rough flows are scaled to the given regions' outflows and inflows. The rest's totals are
    left free, so the level of the rough flows is first set by the given regions' trade.
    """
    fixed, is_open, sent, received = open_trade(whole)
    supply = (whole.stack("output") - whole.stack("exports")).T
    use = demand(whole) - whole.stack("imports").T
    supply, use = np.maximum(supply, sent), np.maximum(use, received)
    sent, received = sent[:, :-1], received[:, :-1]
    trade = sent.sum(axis=1) + received.sum(axis=1)
    bought = use * divide(trade, use.sum(axis=1))[:, None]
    flows = prior_flows(whole, supply, bought, guess_units=True) * is_open
    rows, columns = flows[:, :-1], flows[:, :, :-1]
    flows *= divide(trade, rows.sum(axis=(1, 2)) + columns.sum(axis=(1, 2)))[:, None, None]
    for _ in range(_SWEEPS):
        rows *= divide(sent, rows.sum(axis=2))[:, :, None]
        columns *= divide(received, columns.sum(axis=1))[:, None, :]
    mutual: Floats = (fixed + flows)[:, :-1, :-1].sum(axis=(1, 2))
    return mutual


def _padded(flows: Floats) -> Floats:
    """Flows among the given regions, with those to and from the rest not known."""
    return np.pad(flows, [(0, 0), (0, 1), (0, 1)], constant_values=np.nan)


def _surveys(case: Case, outside: Outside, name: str) -> dict[str, Any]:
    """The case's fields of rough flows. Those that leave out the rest become partial surveys."""
    partial = list(case.all_surveys if outside.survey is None else case.surveys)
    earlier = outside.earlier
    if earlier is not None:
        earlier = replace(earlier, regions=(*earlier.regions[:-1], name), estimated=())
    elif case.full_earlier:
        partial.append(Survey(name="earlier", flows=case.full_earlier.flows, unit="money"))
    elif case.earlier is not None:
        raise InputError("Add the rest of the nation first, and then the earlier table of groups.")
    surveys = [replace(survey, flows=_padded(survey.flows)) for survey in partial]
    return {
        "survey": outside.survey,
        "survey_unit": outside.survey_unit,
        "surveys": (*surveys, *outside.surveys),
        "earlier": earlier,
    }


def rest_places(case: Case, members: Floats | None, name: str) -> tuple[dict[str, Any], list[str]]:
    """A case's fields of geography once the rest is added, and a sentence if that was a guess.

    A rest that lies all around has no one place. Its distance from a region is the one at which
    gravity pulls as its members do on average.
    """
    distances, n = case_distances(case), len(case.regions)
    others = np.reshape(() if members is None else members, (-1, 2))
    if distances is None or (n == 1 and not len(others)):  # two regions need no distance
        return {"locations": None, "distances": None}, []
    locations = None
    notes: list[str] = []
    if case.locations is not None and case.distances is None and len(others):
        locations = np.vstack([case.locations, centres(others, np.ones((1, len(others))))])
        if len(others) == 1:
            return {"locations": locations}, []
        apart = great_circle(np.vstack([case.locations, others]))[:n, n:].clip(min=_NEAREST_KM)
        away = (apart**-DISTANCE_DECAY).mean(axis=1) ** (-1 / DISTANCE_DECAY)
    else:
        away = divide((distances * (1 - np.eye(n))).sum(axis=1), n - 1, fill=1)
        notes.append(Note("regions.no_place", name=name))
    distances = np.block([[distances, away[:, None]], [away, np.zeros(1)]])
    return {"locations": locations, "distances": distances}, notes
