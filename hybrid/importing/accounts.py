"""Assign the lines around the block to accounts.

Headings propose, and the accounting identities decide. Where headings leave a doubt (is this
line a subtotal? does that total include duties?), each answer is tried, and the plainest one
that balances is kept.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from hybrid.arrays import Floats
from hybrid.errors import InputError, listing
from hybrid.grids.grid import Grid
from hybrid.importing import vocabulary
from hybrid.importing.block import Block, LayoutUnknown
from hybrid.importing.headings import Line
from hybrid.importing.reading import Accounts, Figures, Reading, Terms

_OUTWARD = ("exports", "outflows", "exports_and_outflows")
_INWARD = ("imports", "inflows", "imports_and_inflows")
_NO_ACCOUNT = ("block_total", "grand_total", "memo", "output")
_LONGEST_SUBTOTAL = 40


def read_accounts(grid: Grid, block: Block) -> Reading:
    """The reading of a block's surroundings that best meets the identities."""
    beside, column_output = _up_to_output(block.beside)
    below, row_output = _up_to_output(block.below)
    _require_headings(grid, block, beside, below, bool(column_output or row_output))
    supply = [line for line in block.below[len(below) :] if line.role == "imported_inputs"]
    outputs = [line for line in (row_output, column_output) if line]
    beside = [line for line in beside if line.role not in _NO_ACCOUNT]
    below = [line for line in below if line.role not in _NO_ACCOUNT]
    figures = Figures(grid, block, [*beside, *below, *supply, *outputs])

    purchases, sales = figures.intermediate.sum(axis=0), figures.intermediate.sum(axis=1)
    costs, uses = list(_costs(below, figures)), list(_uses(beside, supply, figures))
    if outputs:
        output = figures[outputs[0]]
        cost = min(costs, key=lambda c: _excess(purchases + _net(c, figures) - output, figures))
        use = min(uses, key=lambda u: _excess(sales + _net(u, figures) - output, figures))
    else:
        cost, use = min(
            product(costs, uses),
            key=lambda pair: _excess(
                purchases + _net(pair[0], figures) - sales - _net(pair[1], figures), figures
            ),
        )
    accounts = {**use, **cost, **({"output": ((outputs[0], 1),)} if outputs else {})}
    return Reading(grid, block, figures, accounts, (*block.notes, *_notes(accounts)))


def _up_to_output(lines: list[Line]) -> tuple[list[Line], Line | None]:
    """The lines before the one with output, and that line. A last bare "total" counts as one."""
    outputs = [at for at, line in enumerate(lines) if line.role == "output"]
    accounts = [at for at, line in enumerate(lines) if line.role not in (*_NO_ACCOUNT, "")]
    bare = [at for at, line in enumerate(lines) if vocabulary.is_bare_total(line.name)]
    if outputs and accounts and outputs[0] < accounts[0]:  # output first, then its parts
        return [line for line in lines if line.role != "output"], lines[outputs[0]]
    if not outputs and bare and bare[-1] > max(accounts, default=0):
        outputs = bare[-1:]
    return (lines[: outputs[0]], lines[outputs[0]]) if outputs else (lines, None)


def _require_headings(
    grid: Grid, block: Block, beside: list[Line], below: list[Line], has_output: bool
) -> None:
    if wages := [line.name for line in beside if vocabulary.is_wages(line.name)]:
        raise InputError(
            f"{grid.source}: '{wages[0]}' heads a column, so the table is transposed. Put the "
            "sellers and value added down, and the buyers and final demand across."
        )
    absent = []
    if not any(line.role.startswith("final") for line in beside):
        absent.append("final demand (最終需要) among the columns" + _seen(beside))
    if not any(line.role.startswith("value_added") for line in below):
        absent.append("value added (粗付加価値) among the rows" + _seen(below))
    if absent:
        first, last = block.rows[0], block.rows[-1]
        columns = [column.position for column in block.columns]
        cells = (
            grid.address(first.position, min(columns)),
            grid.address(last.position, max(columns)),
        )
        raise LayoutUnknown(
            f"{grid.source}: found {len(block.rows)} sectors in {':'.join(cells)}, but no heading "
            f"for {'; none for '.join(absent)}{'' if has_output else '; none for output (生産額)'}."
        )


def _seen(lines: list[Line]) -> str:
    return f" {listing((line.title for line in lines), most=3)}" if lines else ""


def _account(line: Line) -> str:
    """The account of a line: by its own heading, else by its group's, else its axis's default."""
    role = line.role or vocabulary.role_of(line.axis, [line.group])
    if role in (*_OUTWARD, *_INWARD, "duties", "imported_inputs"):
        return role
    return "value_added" if line.axis == "row" else "final_demand"


def _sums_up(line: Line) -> bool:
    return line.is_total or line.role in ("final_demand:domestic", "value_added:whole")


def _selections(lines: Sequence[Line], figures: Figures) -> Iterator[list[Line]]:
    """Ways to count each amount of one account once, the plainest first."""
    parts = [line for line in lines if not _sums_up(line)]
    totals = [line for line in lines if _sums_up(line)]
    if parts or not totals:
        yield parts
    yield _without_sums(_without_sums(lines, figures)[::-1], figures)[::-1]
    if known := [line for line in parts if line.role]:
        yield known  # an unknown heading may be a line for reference
    yield from ([total] for total in reversed(totals))


def _without_sums(lines: Sequence[Line], figures: Figures) -> list[Line]:
    """The lines less each one whose figures are the sum of those just before it."""
    kept: list[Line] = []
    for line in lines:
        values, run, members = figures[line], figures.total(()), 0
        telling = _sums_up(line) or np.abs(values).max() > 2 * figures.rounding
        for earlier in reversed(kept[-_LONGEST_SUBTOTAL:] if telling else []):
            run, members = run + figures[earlier], members + 1
            if (members > 1 or _sums_up(line)) and _excess(run - values, figures) == 0:
                break
        else:
            kept.append(line)
    return kept


def _signed(lines: Sequence[Line], figures: Figures) -> Iterator[Terms]:
    """The lines as they stand; then with deductions that are shown positive subtracted."""
    yield tuple((line, 1) for line in lines)
    shown = [vocabulary.is_deduction(line.name) and figures[line].sum() > 0 for line in lines]
    if any(shown):
        yield tuple((line, -1 if flip else 1) for line, flip in zip(lines, shown, strict=True))


def as_amounts(lines: Sequence[Line], figures: Figures) -> Terms:
    """Imports or inflows as positive amounts, whether or not they are shown negative."""
    sign = -1 if sum(figures[line].sum() for line in lines) < 0 else 1
    return tuple((line, sign) for line in lines)


def _minus(terms: Terms) -> Terms:
    return tuple((line, -sign) for line, sign in terms)


def _options(lines: Sequence[Line], account: str, figures: Figures) -> list[Terms]:
    """The distinct ways to add up one account."""
    selections = _selections([line for line in lines if _account(line) == account], figures)
    if account in (*_INWARD, "duties"):
        options = [as_amounts(selection, figures) for selection in selections]
    else:
        options = [terms for selection in selections for terms in _signed(selection, figures)]
    return list(dict.fromkeys(options))[:6]


def _costs(below: list[Line], figures: Figures) -> Iterator[Accounts]:
    for value_added, imported in product(
        _options(below, "value_added", figures), _options(below, "imported_inputs", figures)
    ):
        yield {"value_added": value_added, **({"imported_inputs": imported} if imported else {})}


def _uses(beside: list[Line], supply: list[Line], figures: Figures) -> Iterator[Accounts]:
    final_totals = [line for line in beside if line.role == "final_total"]
    lines = [line for line in beside if line not in final_totals]
    outward = [*_trade(_OUTWARD, [_options(lines, name, figures)[:3] for name in _OUTWARD], [()])]
    inward_options = [_options(lines, name, figures)[:3] for name in _INWARD]
    if supply and not any(terms for options in inward_options for terms in options):
        inward_options[0].append(as_amounts(supply[-1:], figures))  # imports as a row under output
    duties = [*_options(lines, "duties", figures)[:2], ()]
    inward = [*_trade(_INWARD, inward_options, list(dict.fromkeys(duties)))]
    demands = [terms for terms in _options(lines, "final_demand", figures) if terms]
    for leaving, entering in product(outward[:12], inward[:24]):
        exported = _minus(tuple(term for terms in leaving.values() for term in terms))
        # A total of final demand may or may not include what is exported.
        wholes = [((line, 1), *less) for line in final_totals[:1] for less in ((), exported)]
        for demand in demands or wholes:
            yield {"final_demand": demand, **leaving, **entering}


def _trade(
    names: Sequence[str], options: list[list[Terms]], duties: list[Terms]
) -> Iterator[Accounts]:
    """Trade in one direction: foreign and interregional apart if the lines allow, else as one."""
    foreign_name, regional_name, combined_name = names
    for foreign, regional, combined, duty in product(*options, duties):
        if not combined or (foreign and regional):
            accounts = [{foreign_name: foreign + duty, regional_name: regional}]
        elif foreign:
            accounts = [
                {foreign_name: foreign + duty, regional_name: combined + _minus(foreign + inside)}
                for inside in (duty, ())
            ]
        elif regional:
            accounts = [{foreign_name: combined + _minus(regional) + duty, regional_name: regional}]
        else:
            accounts = [{combined_name: combined + duty}]
        for account in accounts:
            yield {name: terms for name, terms in account.items() if terms}


def _net(accounts: Accounts, figures: Figures) -> Floats:
    terms = (_minus(terms) if name in _INWARD else terms for name, terms in accounts.items())
    return figures.total(tuple(term for some in terms for term in some))


def _excess(imbalance: Floats, figures: Figures) -> float:
    """How much of an imbalance rounding does not explain."""
    return float(np.maximum(np.abs(imbalance) - figures.rounding, 0).sum())


def _notes(accounts: Accounts) -> Iterator[str]:
    for name in ("final_demand", "value_added"):
        lines = [line for line, _ in accounts[name]]
        if unknown := [line.title for line in lines if not line.role and not line.is_total]:
            yield f"{listing(unknown)}: not a known heading, taken as {name.replace('_', ' ')}."
        if any(line.role == "margins" for line in lines):
            yield (
                "The table is at purchasers' prices; its margins were netted off final demand. "
                "Prefer the table at producers' prices (生産者価格評価表)."
            )
