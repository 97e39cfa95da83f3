"""Judge a finished table by its own sums, whatever the solver believes, and say what happened."""

from collections.abc import Callable, Iterator

import numpy as np

from hybrid.arrays import Floats, Ints, Mask, divide
from hybrid.balancing.matrices import (
    Matrix,
    margins,
    nonzero_cells,
    stored,
    values_at,
    with_cells,
    with_stored,
)
from hybrid.balancing.methods import BALANCING_METHODS, BalanceSettings
from hybrid.balancing.problem import NO_PLACES, NOISE, Places, Problem, relative_errors
from hybrid.balancing.result import Balanced, TableType
from hybrid.balancing.solve import LastRun
from hybrid.errors import ConvergenceError
from hybrid.text.notes import Note
from hybrid.text.wording import amount


def judged(
    problem: Problem,
    settings: BalanceSettings,
    last_run: LastRun,
    wrap: Callable[[Matrix], TableType],
) -> Balanced[TableType]:
    """The result, or a ``ConvergenceError`` that holds it."""
    table = with_cells(last_run.attempt.table, *problem.known)
    moved = last_run.targets - problem.remainders
    used = np.where(
        np.abs(moved) > NOISE / 10 * problem.sizes,
        last_run.targets + problem.known_sums,
        problem.totals,
    )
    gross = sums = _sums(problem, table)
    negative = NO_PLACES
    signed = BALANCING_METHODS[settings.method].takes_negatives or len(problem.known.rows)
    if signed and stored(table).min(initial=0) < 0:
        gross = _sums(problem, with_stored(table, np.abs(stored(table))))
        negative = Places(*nonzero_cells(with_stored(table, np.minimum(stored(table), 0))))
    errors = relative_errors(sums - used, problem.sizes_at(last_run.targets), gross)
    errors[np.isnan(errors)] = np.inf
    notes = (
        *_moves(problem, settings, used),
        *_zeros(problem, settings, last_run.forced, table),
        *_negatives(problem, settings, negative),
    )
    result = Balanced(
        table=wrap(table),
        method=settings.method,
        converged=bool(errors.max() <= settings.tolerance),
        iterations=last_run.attempt.iterations,
        error=float(errors.max()),
        notes=notes,
        _problem=problem,
        _used=used,
        _residuals=sums - used,
        _multipliers=last_run.attempt.multipliers,
        _forced=last_run.forced,
        _negative=negative,
    )
    if result.converged:
        return result
    worst = int(errors.argmax())
    raise ConvergenceError(
        f"Method '{result.method}' has not converged after {result.iterations} iterations: "
        f"{problem.name_totals([worst])} adds up to {sums[worst]:.12g}, not "
        f"{used[worst]:.12g}, a relative error of {result.error:.3g} against a tolerance of "
        f"{settings.tolerance:g}. {_remedy(settings, result.iterations)}",
        result,
    )


def _sums(problem: Problem, table: Matrix) -> Floats:
    return np.concatenate([margins(table), problem.group_sums(table)])


def _remedy(settings: BalanceSettings, iterations: int) -> str:
    other = "" if settings.method in ("ras", "gras") else ", or use method 'ras' or 'gras'"
    if iterations >= settings.max_iterations:
        return f"Raise max_iterations (--max-iterations) or the tolerance{other}."
    return f"The arithmetic can get no closer on these figures; raise the tolerance{other}."


def _moves(problem: Problem, settings: BalanceSettings, used: Floats) -> Iterator[str]:
    moves = used - problem.totals
    if not (moved := np.abs(moves) > NOISE * problem.sizes).any():
        return
    rows, columns, _ = map(np.sum, np.split(problem.totals, [problem.shape[0], problem.lines]))
    if abs(rows - columns) > NOISE * problem.sizes.sum():
        table = used[: problem.shape[0]].sum()
        yield Note("balance.two_sums", rows=rows, columns=columns, table=table)

    def described(id: str, among: Mask, sizes: Floats) -> str:
        worst = int(sizes.argmax())
        total, move = problem.name_totals([worst]), amount(moves[worst], signed=True)
        return Note(id, count=np.count_nonzero(among), most=sizes[worst], total=total, move=move)

    if (exact := moved & (problem.errors == 0)).any():
        id = "balance.absorbed" if settings.rescale == "none" else "balance.rescaled"
        yield described(id, exact, divide(np.abs(moves), problem.sizes) * exact)
    if (loose := moved & (problem.errors > 0)).any():
        yield described("balance.reconciled", loose, divide(np.abs(moves), problem.errors))


def _on_cells(id: str, problem: Problem, rows: Ints, columns: Ints, **fields: str) -> str:
    subject = Note("balance.one_cell" if len(rows) == 1 else "balance.cells", count=len(rows))
    return Note(id, subject=subject, cells=problem.name_cells(rows, columns), **fields)


def _zeros(
    problem: Problem, settings: BalanceSettings, forced: Places, table: Matrix
) -> Iterator[str]:
    if len(forced.rows):
        yield _on_cells("balance.forced", problem, forced.rows, forced.columns)
    elif not BALANCING_METHODS[settings.method].keeps_signs and not settings.non_negative:
        rows, columns, _ = nonzero_cells(problem.matrix)
        gone = (values_at(table, rows, columns) == 0) & ~problem.is_known(rows, columns)
        if gone.any():
            yield _on_cells("balance.emptied", problem, rows[gone], columns[gone])


def _negatives(problem: Problem, settings: BalanceSettings, negative: Places) -> Iterator[str]:
    may_turn = not (BALANCING_METHODS[settings.method].keeps_signs or settings.non_negative)
    if may_turn and len(negative.rows):
        order, least = np.argsort(negative.values), amount(negative.values.min())
        rows, columns = negative.rows[order], negative.columns[order]
        yield _on_cells("balance.negative", problem, rows, columns, least=least)
