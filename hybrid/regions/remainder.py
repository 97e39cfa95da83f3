"""The table that is left of a nation's once some regions' tables are taken out.

Regional and national statistics never quite agree, so the difference has to be mended. The
regions' tables are not touched: whatever disagrees ends in the remainder.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hybrid.arrays import Floats, Mask, divide
from hybrid.errors import InfeasibleError, InputError, listing
from hybrid.grids.labels import fold
from hybrid.regions.separate import with_split_trade
from hybrid.tables.case import Case
from hybrid.tables.fields import HOUSEHOLDS, WAGES
from hybrid.tables.link import demand
from hybrid.tables.table import Table, combine
from hybrid.text.notes import Note
from hybrid.text.wording import amount, percent

_MOST_MENDED = 0.25  # of a remainder's value; beyond that, nothing sound is left
_FLOAT_ERROR = 1e-9
_LEAST_LEFT = 1e-4  # of the nation's output; less is rounding
_LEAST_TAKEN = 5e-5  # likewise; less suggests a unit 1,000 times off, unless both are stated
_PART_MOVED = 1e-3  # of the nation's jobs, wages or the like; less does not show in a report
_UNLIKE_RATES = 100  # times; jobs for a unit of output differ less than persons and thousands do


def as_nation(table: Table) -> tuple[Table, list[str]]:
    """The table with all its trade as exports and imports, and a sentence if that changed it."""
    if not _has_regional_trade(table):
        return table, []
    return _all_trade_abroad(table, combined=False), [Note("regions.part_of_a_nation")]


def _has_regional_trade(table: Table) -> bool:
    combined = table.exports_combined or table.imports_combined
    return bool(combined or table.outflows.any() or table.inflows.any())


def _all_trade_abroad(table: Table, *, combined: bool) -> Table:
    return replace(
        table,
        exports=table.exports + table.outflows,
        imports=table.imports + table.inflows,
        outflows=np.zeros(0),
        inflows=np.zeros(0),
        exports_combined=combined,
        imports_combined=combined,
    )


def as_parts_of(case: Case, area: Table) -> Case:
    """The regions as parts of ``area``; refused if they cannot be, or leave nothing of it.

    A city's outflows go both to its prefecture and beyond, so there they count as combined trade.
    """
    _require_room(case, area)
    _require_like_extensions(case, area)
    if _has_regional_trade(area):
        tables = {name: _all_trade_abroad(t, combined=True) for name, t in case.tables.items()}
        case = replace(case, tables=tables)
    return replace(case, national_output=area.output)


def split_by_rates(case: Case, nation: Table) -> tuple[Case, list[str]]:
    """Some of a nation's regions with their combined trade split, and a sentence if any was."""
    sells = np.array([table.exports_combined for table in case.tables.values()])
    buys = np.array([table.imports_combined for table in case.tables.values()])
    if not (sells | buys).any():
        return case, []
    use = nation.intermediate.sum(axis=1) + nation.final_demand
    sent = _inside(
        case.stack("exports"), sells, case.stack("output"), nation.exports, nation.output
    )
    received = _inside(case.stack("imports"), buys, demand(case).T, nation.imports, use)
    split = Note("regions.split", regions=listing(np.array(case.regions)[sells | buys]))
    return with_split_trade(case, sent.T, received.T), [split]


def _inside(trade: Floats, combined: Mask, size: Floats, foreign: Floats, whole: Floats) -> Floats:
    """The part of each combined figure (n by k) that stays in the nation.

    Together these regions trade abroad at the rate of all that do not state their own. Half of
    that is shared among them by size, and the remainder by what their figures have to spare.
    """
    rate = divide(foreign - trade[~combined].sum(axis=0), whole - size[~combined].sum(axis=0))
    figures = trade.clip(min=0) * combined[:, None]
    by_size = (rate.clip(min=0) * size.clip(min=0)) * combined[:, None]
    total, first_half = by_size.sum(axis=0), np.minimum(by_size, figures) / 2
    spare = figures - first_half
    abroad = divide(total - first_half.sum(axis=0), spare.sum(axis=0)).clip(max=1)
    inside: Floats = spare * (1 - abroad)
    return inside


def _require_room(case: Case, nation: Table) -> None:
    units = [fold(unit) for unit in (case.unit, nation.unit) if unit]
    if len(set(units)) > 1:
        raise InputError(
            f"The regions' tables are in {case.unit} and the nation's in {nation.unit}. Import "
            "them together, which converts them to one unit."
        )
    share = float(divide(case.stack("output").sum(), nation.output.sum(), fill=np.inf))
    names = listing(case.regions, 4)
    if share > 2 or (share < _LEAST_TAKEN and len(units) < 2):
        times = f"{amount(share, 2)} times" if share > 2 else f"only {amount(share, 2)} of"
        raise InputError(
            f"The output of {names} is {times} the nation's. Check that the tables are in one "
            "unit, and that the nation's table is the right one."
        )
    if share > 1 - _LEAST_LEFT:
        raise InfeasibleError(
            f"The output of {names} is {percent(share)} of the nation's, so nothing is left "
            "for another region. If these regions are the whole nation, import them without "
            "--rest; if not, check the tables' years and units."
        )


def _require_like_extensions(case: Case, nation: Table) -> None:
    """Refuse an extension, such as jobs, that the regions plainly count in another unit."""
    given = combine(lambda *values: np.sum(values, axis=0), *case.tables.values())
    for name in sorted(given.extensions.keys() & nation.extensions.keys()):
        own, whole = (np.abs(table.extensions[name]).sum() for table in (given, nation))
        expected = whole * given.output.sum() / nation.output.sum()
        if own > 2 * whole or 0 < own < expected / _UNLIKE_RATES:
            raise InputError(
                f"'{name}' is {amount(own)} in {listing(case.regions, 4)} and {amount(whole)} in "
                "the nation. Give it in one unit in all the tables."
            )


def remainder(nation: Table, case: Case, mutual: Floats | None = None) -> tuple[Table, Table]:
    """The nation less the regions of ``case``: mended, and as the subtraction leaves it.

    The remainder takes and supplies all of the regions' trade but ``mutual``, which they ship to
    one another. That is raised where the remainder makes too little to supply the difference, and
    is by default the most it can be.
    """
    left = combine(
        lambda whole, *parts: whole - np.sum(parts, axis=0),
        nation,
        *case.tables.values(),
        unit=nation.unit or case.unit,
        estimated=nation.estimated,
    )
    outflows, inflows = (case.stack(name).T.clip(min=0) for name in ("outflows", "inflows"))
    out, into = outflows.sum(axis=1), inflows.sum(axis=1)
    # No region ships to itself, so the one that trades most may leave the others too little.
    most = np.min([out, into, out + into - (outflows + inflows).max(axis=1)], axis=0).clip(min=0)
    least = into - (left.output - left.exports.clip(min=0)).clip(min=0)
    mutual = most if mutual is None else np.minimum(np.maximum(mutual, least), most)
    left = replace(left, outflows=into - mutual, inflows=out - mutual)
    return _mended(left, nation), left


def _mended(left: Table, nation: Table) -> Table:
    """A table that adds up, is negative only where the nation's is, and makes what it ships.

    A column loses its negative cells, and moves towards the nation's coefficients by their share
    of its output. Value added and final demand then take up what is left of each line.
    """

    def signed(values: Floats, national: Floats) -> Floats:
        return np.where(national < 0, values, values.clip(min=0))

    exports, imports = signed(left.exports, nation.exports), signed(left.imports, nation.imports)
    passed_on = (nation.exports - nation.output).clip(min=0)  # imports that are exported again
    output = np.maximum(left.output, (exports - passed_on).clip(min=0) + left.outflows)

    columns = np.vstack([left.intermediate, left.output - left.intermediate.sum(axis=0)])
    national = np.vstack([nation.intermediate, nation.value_added])
    kept = signed(columns, national)
    lost = (kept - columns).sum(axis=0)
    made = np.where(left.output > _LEAST_LEFT * nation.output, left.output, 0)
    doubt = np.minimum(divide(lost, made, fill=1), 1)
    mended = kept * (1 - doubt) * divide(output, left.output + lost)
    mended += national * doubt * divide(output, nation.output)
    intermediate = mended[:-1]
    value_added = signed(output - intermediate.sum(axis=0), nation.value_added)
    supply = output + imports + left.inflows - exports - left.outflows

    def in_step(field: str, name: str, whole: str, now: Floats, sound: Mask) -> Floats:
        """A part of ``whole`` at its own rate, or the nation's where its own cannot be trusted."""
        before = getattr(left, whole)
        own, usual = (divide(getattr(t, field)[name], getattr(t, whole)) for t in (left, nation))
        return now * np.where(sound & (np.abs(now - before) < np.abs(before) / 2), own, usual)

    wages = left.value_added_kinds.get(WAGES, np.zeros_like(output))
    paid = (wages >= 0) & (wages <= left.output)
    return replace(
        left,
        intermediate=intermediate,
        final_demand=supply - intermediate.sum(axis=1),
        exports=exports,
        imports=imports,
        value_added=value_added,
        output=output,
        final_demand_kinds={
            name: signed(values, nation.final_demand_kinds[name]) if name == HOUSEHOLDS else values
            for name, values in left.final_demand_kinds.items()
        },
        value_added_kinds={
            name: in_step("value_added_kinds", name, "value_added", value_added, paid)
            for name in left.value_added_kinds
        },
        extensions={
            name: in_step(
                "extensions", name, "output", output, values * nation.extensions[name] >= 0
            )
            for name, values in left.extensions.items()
        },
    )


def mending_notes(mended: Table, left: Table, case: Case, regions: list[str]) -> list[str]:
    """Sentences on how the remainder of ``regions`` was mended; an error if it was too much."""

    def by_sector(table: Table) -> Floats:
        accounts = (table.final_demand, table.exports, table.imports, table.value_added)
        sizes: Floats = np.abs(table.intermediate).sum(axis=0) + np.abs(accounts).sum(axis=0)
        return sizes

    moved = by_sector(combine(np.subtract, mended, left))
    share = float(divide(moved.sum(), by_sector(mended).sum(), fill=np.inf))
    worst = _most_moved(moved, left)
    names = listing(regions, 4)
    if share > _MOST_MENDED:
        raise InfeasibleError(
            f"Nothing sound is left for {names}: the regional tables and the nation's disagree by "
            f"{percent(share)} of what is left, most in {worst}. Check the tables' years and "
            "units, or give fewer regions, so that more is left."
        )
    given = combine(lambda *values: np.sum(values, axis=0), *case.tables.values())
    notes = [*_part_notes(mended, left, given)]
    if share >= _FLOAT_ERROR:
        notes.insert(0, Note("regions.mended", regions=names, share=percent(share), sectors=worst))
    elif not notes:
        notes.append(Note("regions.sound", regions=names))
    if lost := [name for name in _parts_in_use(given) if name not in _parts_in_use(left)]:
        notes.append(Note("regions.lost", parts=listing(lost)))
    return notes


def _most_moved(moved: Floats, table: Table) -> str:
    largest = np.argsort(-moved)[:3]
    return listing(table.sectors[at] for at in largest if moved[at] > moved.max() / 20)


def _part_notes(mended: Table, left: Table, given: Table) -> Iterator[str]:
    """A note on each reported kind or extension that no longer adds up to the nation's."""
    for name, own in _parts_in_use(given).items():
        if (before := _parts_in_use(left).get(name)) is None:
            continue
        after = _parts_in_use(mended)[name]
        if (moved := np.abs(after - before)).sum() > _PART_MOVED * np.abs(own + before).sum():
            yield Note(
                "regions.part_adjusted",
                name=name,
                sectors=_most_moved(moved, left),
                total=amount((own + after).sum()),
                national=amount((own + before).sum()),
            )


def _parts_in_use(table: Table) -> dict[str, Floats]:
    """The kinds and extensions that effects are reported on."""
    kinds = {**table.final_demand_kinds, **table.value_added_kinds}
    reported = {name: kinds[name] for name in (HOUSEHOLDS, WAGES) if name in kinds}
    return reported | dict(table.extensions)
