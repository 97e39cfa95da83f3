"""Stage 5: tell which of the lines that count is exports, which is wages, and so on."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress, product, takewhile

import numpy as np

from hybrid.errors import listing
from hybrid.grids.labels import fold
from hybrid.importing.detect.block import Block, Terms
from hybrid.importing.detect.counting import BOUGHT_IN, WHOLES, Count, Counted
from hybrid.importing.detect.lines import Line
from hybrid.importing.detect.publishers import is_export_adjustment
from hybrid.importing.detect.reading import Reading
from hybrid.importing.detect.sums import agree, allowance
from hybrid.tables.fields import HOUSEHOLDS, WAGES
from hybrid.tables.table import PRODUCT_TAXES, SCRAP
from hybrid.text.notes import Note
from hybrid.text.vocabulary import COST_KINDS, COSTS, DEMAND_KINDS, DEMANDS, INWARD, OUTWARD

_TRADE = (*OUTWARD, *BOUGHT_IN)
_VAGUE = ("", "other_demand", "other_value_added", "discrepancy")
_NAMED_KINDS = {*DEMAND_KINDS, *COST_KINDS, PRODUCT_TAXES, SCRAP, "discrepancy"} - {"nonprofit"}


def assign_accounts(block: Block, counted: Counted) -> Reading:
    """Give each line that counts its account, by its heading or by those around it."""
    output, costs, uses = counted
    notes = block.notes()
    bought, sold = _meanings(block, costs, notes), _meanings(block, uses, notes)
    bought |= dict.fromkeys(_taxes_on_products(costs, bought), PRODUCT_TAXES)
    doubts = [*_doubtful_columns(uses, sold), *_doubtful_parts(block, uses)]
    doubts += _doubtful_rows(costs, bought)
    if block.shuffled:
        doubts += [it for it, meaning in (sold | bought).items() if not (meaning or it in doubts)]
    for meanings, id in ((sold, "importing.as_demand"), (bought, "importing.as_value_added")):
        if unknown := [it for it, meaning in meanings.items() if not (meaning or it in doubts)]:
            notes.append(Note(id, lines=_titles(unknown)))
    for line in doubts:  # only for the guess: what is taken off the supply is likely imports
        if line in sold and (uses.signs[line] * block[line]).sum() < 0:
            sold[line] = "imports"
    if net := [line for line, meaning in sold.items() if meaning == "net_exports"]:
        notes.append(Note("importing.net_trade", lines=_titles(net)))
    if any(line.meaning == "margins" for line in block.beside):
        notes.append(Note("importing.margins"))

    imported = _terms(costs, bought, INWARD)
    accounts = _uses(uses, sold, bool(imported), notes) | {
        "value_added": _terms(costs, bought, {*bought.values()} - {*INWARD}),
        "imported_inputs": imported,
        "output": ((output, 1),) if output else (),
    }
    kinds = kinds_of(accounts, sold | bought)
    _keep_part(kinds["final_demand"], HOUSEHOLDS, block.beside)
    _keep_part(kinds["value_added"], WAGES, block.below)
    notes += [*_wrong_parts(block, uses, DEMAND_KINDS), *_wrong_parts(block, costs, COST_KINDS)]
    needed = (("final_demand", sold, DEMANDS), ("value_added", bought, COSTS))
    absent = tuple(name for name, found, keys in needed if {*found.values()}.isdisjoint(keys))
    filled = {name: terms for name, terms in accounts.items() if terms}
    return Reading(block, filled, kinds, tuple(notes), tuple(doubts), absent)


def _titles(lines: Iterable[Line]) -> str:
    return listing(line.title or "(no heading)" for line in lines)


def _keep_part(kinds: dict[str, Terms], kind: str, lines: list[Line]) -> None:
    """Where only a whole adds up, keep a part that is shown after it as a kind, in its place."""
    part = next((line for line in lines if line.meaning == kind and not line.is_total), None)
    if part and kind not in kinds:
        before = lines[lines.index(part) - 1]
        if before.meaning == "other_demand":  # as private consumption is in netherlands-2006.csv
            kinds.pop(before.title, None)
        kinds[kind] = ((part, 1),)


def _wrong_parts(block: Block, count: Count, kinds: Sequence[str]) -> Iterator[str]:
    """A note on each total that counts because its parts miss it in a few sectors."""
    lines = list(count.signs)
    for at, whole in enumerate(lines):
        if count.signs[whole] and (whole.is_total or whole.meaning in WHOLES):
            unused = takewhile(lambda line: not count.signs[line], reversed(lines[:at]))
            parts = [it for it in unused if it.meaning in (*kinds, *_VAGUE) and not it.is_total]
            total = block.total(tuple((part, count.own_signs[part]) for part in parts))
            wrong = np.abs(total - block[whole]) > allowance(block[whole], block.rounding)
            if len(parts) > 1 and 0 < wrong.mean() <= 0.5:
                sectors, names = _titles(compress(block.rows, wrong)), _titles(parts[::-1][:3])
                yield Note("detect.whole_used", sectors=sectors, whole=whole.title, parts=names)


def _taxes_on_products(costs: Count, meanings: Mapping[Line, str]) -> list[Line]:
    """Taxes that stand before value added and outside its total, as in netherlands-2006.csv."""
    totals = [line for line in costs.signs if line.meaning == "value_added"]
    inside = {part for total in totals for part in costs.sums.get(total, ())}
    before = takewhile(
        lambda line: line.meaning == "taxes" or line.meaning not in COSTS, costs.signs
    )
    taxes = [line for line in before if meanings.get(line) == "taxes" and line not in inside]
    return taxes if any(costs.signs[total] or total in costs.sums for total in totals) else []


def kinds_of(
    accounts: Mapping[str, Terms], meanings: Mapping[Line, str]
) -> dict[str, dict[str, Terms]]:
    """The kinds of final demand and of value added: by our name, or else by the office's own."""
    kinds: dict[str, dict[str, Terms]] = {"final_demand": {}, "value_added": {}}
    for account, found in kinds.items():
        for line, sign in accounts[account]:
            meaning = meanings.get(line, line.meaning)
            if line.axis == "row" and meaning == "duties":
                meaning = PRODUCT_TAXES
            whole = line.meaning in (*WHOLES, *_TRADE) or line.is_total
            if meaning in _NAMED_KINDS or (line.title and not whole):
                name = meaning if meaning in _NAMED_KINDS else line.title
                name = next((known for known in found if fold(known) == fold(name)), name)
                found[name] = (*found.get(name, ()), (line, sign))
    return kinds


def _meanings(block: Block, count: Count, notes: list[str]) -> dict[Line, str]:
    """What each line that counts means: by its heading, or by that of a total or group above it."""
    meanings = {
        line: line.meaning
        for line, sign in count.signs.items()
        if sign and (line.meaning or block[line].any())
    }

    def as_trade(lines: list[Line], whole: str, meaning: str) -> None:
        for line in lines:  # "Rest of the country" under "Exports" is outflows
            together = line.words.meaning(line.axis, [f"{whole} {line.title}"])
            meanings[line] = together if together in _TRADE else meaning
        if lines:
            notes.append(Note("importing.as_part", lines=_titles(lines), whole=whole))

    for total, parts in sorted(count.sums.items(), key=lambda item: len(item[1])):
        vague = [part for part in parts if meanings.get(part) in _VAGUE]
        # A total of final demand may hold trade too; a vaguer one, unless exports are outside it.
        outside = any(m in OUTWARD and line not in parts for line, m in meanings.items())
        mixed = total.meaning == "final_demand" or (total.meaning == "other_demand" and not outside)
        if count.signs[total] or mixed:
            continue
        if total.meaning in _TRADE and not any(part.meaning in DEMAND_KINDS for part in parts):
            as_trade(vague, total.title, total.meaning)
        elif is_export_adjustment(total, parts):
            as_trade(vague, parts[0].title, "exports")
        elif total.meaning in (*DEMANDS, *COSTS):
            named = total.meaning in _NAMED_KINDS
            meanings |= {part: total.meaning for part in vague if named or not meanings[part]}
    for line in [line for line, meaning in meanings.items() if not meaning]:
        group = "" if _is_past(line, count) else line.words.meaning(line.axis, [line.group])
        if group in _TRADE:
            as_trade([line], line.group, group)
        elif group in (*COSTS, *DEMAND_KINDS):
            meanings[line] = group
    return meanings


def _is_past(line: Line, count: Count) -> bool:
    """Whether a total stands between a line and the start of its group, and so has closed that."""
    members = [other for other in count.signs if other.group == line.group]
    return any(other in count.sums for other in members[: members.index(line)])


def _doubtful_columns(uses: Count, meanings: Mapping[Line, str]) -> Iterator[Line]:
    """The unknown columns, but for those among final demand in a table whose exports are known.

    Exports that have to be subtracted are not what their heading seems to say, either.
    """
    order = list(meanings.values())
    exported = any(meaning in OUTWARD for meaning in order)
    domestic = order[: next((at for at, meaning in enumerate(order) if meaning in _TRADE), 0)]
    for at, (line, meaning) in enumerate(meanings.items()):
        plain = exported and uses.signs[line] > 0 and {*domestic[at:]} & {*DEMAND_KINDS}
        if (not meaning and not plain) or (meaning in OUTWARD and uses.signs[line] < 0):
            yield line


def _doubtful_parts(block: Block, uses: Count) -> Iterator[Line]:
    """The unknown lines that make up a total of trade together with a known one."""
    idle = [it for it, sign in uses.signs.items() if not sign and it not in uses.sums]
    for total in (it for it, sign in uses.signs.items() if sign and it.meaning in _TRADE):
        for known, line in product((it for it in idle if it.meaning in _TRADE), idle):
            both = np.abs(block[known]) + np.abs(block[line])
            unknown = not line.meaning and block[line].any()
            if unknown and agree(both, np.abs(block[total]), block.step, 0):
                yield line


def _doubtful_rows(costs: Count, meanings: Mapping[Line, str]) -> Iterator[Line]:
    """The unknown rows that are outside a total of value added, as imports and some taxes are."""
    totals = [parts for parts in costs.sums.values() if any(p.meaning in COSTS for p in parts)]
    wholes = [parts for total, parts in costs.sums.items() if total.meaning == "value_added"]
    wholes += [[line] for line in meanings if line.meaning == "value_added"]
    closed = [parts for parts in totals if parts[0] not in costs.signs]  # they hold the block too
    for line, meaning in meanings.items():
        if not meaning and any(line not in parts for parts in (*wholes[-1:], *closed[:1])):
            yield line


def _terms(count: Count, meanings: Mapping[Line, str], wanted: Iterable[str]) -> Terms:
    keys = set(wanted)
    return tuple((line, count.signs[line]) for line, meaning in meanings.items() if meaning in keys)


def _less(terms: Terms, others: Terms) -> Terms:
    signs = Counter(dict(terms))
    signs.subtract(dict(others))
    return tuple((line, sign) for line, sign in signs.items() if sign)


def _uses(
    uses: Count, meanings: Mapping[Line, str], by_buyer: bool, notes: list[str]
) -> dict[str, Terms]:
    """Final demand and the trade accounts, with imports and inflows as positive amounts."""
    inside: defaultdict[str, Terms] = defaultdict(tuple)  # shown, but held by a line that counts
    for line, sign in uses.signs.items():
        if not sign and line not in uses.sums and line not in uses.after_output:
            inside[line.meaning] += ((line, uses.own_signs[line]),)
    demand = _terms(uses, meanings, {*meanings.values()} - {*_TRADE})
    accounts: dict[str, Terms] = {}
    for names, duties in ((OUTWARD, []), (INWARD, ["duties"])):
        counted = {name: _terms(uses, meanings, [name]) for name in (*names, *duties)}
        whole_demand = any(line.meaning in WHOLES for line, _ in demand)
        if whole_demand and not any(counted.values()) and not (duties and by_buyer):
            counted = {name: inside[name] for name in counted}
            for terms in counted.values():
                demand = _less(demand, terms)
        if counted[names[0]] and inside[names[0]] and inside[names[1]]:
            notes.append(Note("importing.parts_miss", whole=counted[names[0]][0][0].title))
        trade = _trade(names, counted, inside)
        accounts |= {name: _less((), terms) if duties else terms for name, terms in trade.items()}
    return {"final_demand": demand} | accounts


def _trade(
    names: Sequence[str], counted: Mapping[str, Terms], inside: Mapping[str, Terms]
) -> dict[str, Terms]:
    """Trade in one direction: foreign and interregional apart if the lines allow, else as one."""
    foreign, regional, combined = names
    whole = tuple(term for terms in counted.values() for term in terms)
    home, abroad = (counted[name] or inside[name] for name in (regional, foreign))
    if not counted[combined]:
        home = counted[regional] or (home if counted[foreign] else ())
    elif not home and abroad:
        duties = (counted["duties"] or inside["duties"]) if "duties" in counted else ()
        home = _less(whole, abroad + duties)
    elif not home:
        return {combined: whole}
    return {foreign: _less(whole, home), regional: home}
