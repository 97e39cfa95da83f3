"""Judge a finished table by its own sums, whatever the solver believes, and say what happened."""

from collections.abc import Callable, Iterator

import numpy as np

from hybrid.arrays import Floats, divide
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
    rows, columns = (
        part.sum() for part in np.split(problem.totals, [problem.shape[0], problem.lines])[:2]
    )
    if abs(rows - columns) > NOISE * problem.sizes.sum():
        yield (
            f"The row totals sum to {rows:.12g} and the column totals to {columns:.12g}; the "
            f"table sums to {used[: problem.shape[0]].sum():.12g}."
        )
    loose = problem.errors > 0
    if (exact := moved & ~loose).any():
        shares = divide(np.abs(moves), problem.sizes) * exact
        worst = int(shares.argmax())
        cause = (
            "A rounding gap was absorbed" if settings.rescale == "none" else "Totals were rescaled"
        )
        yield (
            f"{cause}: {np.count_nonzero(exact)} of the totals moved, by at most "
            f"{shares.max():.3g} of their size ({problem.name_totals([worst])}, by "
            f"{amount(moves[worst], signed=True)})."
        )
    if (moved & loose).any():
        deviations = divide(np.abs(moves), problem.errors)
        worst = int(deviations.argmax())
        yield (
            f"Conflicting totals were reconciled: {np.count_nonzero(moved & loose)} moved, by at "
            f"most {deviations.max():.3g} standard errors ({problem.name_totals([worst])}, by "
            f"{amount(moves[worst], signed=True)})."
        )


def _cells_are(count: int) -> str:
    return "1 cell is" if count == 1 else f"{count} cells are"


def _zeros(
    problem: Problem, settings: BalanceSettings, forced: Places, table: Matrix
) -> Iterator[str]:
    if len(forced.rows):
        yield (
            f"{_cells_are(len(forced.rows))} forced to zero, since the totals leave no room: "
            f"{problem.name_cells(forced.rows, forced.columns)}."
        )
    elif not BALANCING_METHODS[settings.method].keeps_signs and not settings.non_negative:
        rows, columns, _ = nonzero_cells(problem.matrix)
        gone = (values_at(table, rows, columns) == 0) & ~problem.is_known(rows, columns)
        if gone.any():
            yield (
                f"{_cells_are(len(rows[gone]))} brought to zero by the totals: "
                f"{problem.name_cells(rows[gone], columns[gone])}."
            )


def _negatives(problem: Problem, settings: BalanceSettings, negative: Places) -> Iterator[str]:
    if (
        BALANCING_METHODS[settings.method].keeps_signs
        or settings.non_negative
        or not len(negative.rows)
    ):
        return
    order = np.argsort(negative.values)
    yield (
        f"{_cells_are(len(order))} negative, as low as {amount(negative.values.min())}: "
        f"{problem.name_cells(negative.rows[order], negative.columns[order])}. Set non_negative "
        "(--non-negative) to rule that out."
    )
