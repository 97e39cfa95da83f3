"""Say which totals cannot be met together, by how much, and what to do about it."""

from collections.abc import Hashable, Sequence

import numpy as np

from hybrid.arrays import Floats, Ints
from hybrid.balancing.feasibility.network import Cut
from hybrid.balancing.problem import Problem
from hybrid.errors import InfeasibleError
from hybrid.text.wording import amount

_MOST_SHOWN = 3
_LET_MOVE = "let totals move by giving their standard errors (--row-errors, --column-errors)"


class ConflictError(InfeasibleError):
    """Totals that cannot be met together.

    ``rows``, ``columns`` and ``groups`` hold the labels in the first conflict that the message
    names, and ``amount`` says by how much they are out.
    """

    rows: tuple[Hashable, ...] = ()
    columns: tuple[Hashable, ...] = ()
    groups: tuple[Hashable, ...] = ()
    amount: float = 0.0


def unequal_sums(problem: Problem, rounding_gap: float) -> InfeasibleError:
    """The error for row totals and column totals that differ in their sum."""
    rows, columns, _ = np.split(problem.totals, [problem.shape[0], problem.lines])
    return InfeasibleError(
        f"The row totals sum to {rows.sum():.12g} and the column totals to {columns.sum():.12g}, "
        f"but a table has one sum, and the gap is more than rounding ({rounding_gap:g} of it). "
        "Correct them, or reconcile them: rescale='rows', 'columns' or 'both' (--rescale) says "
        f"which to scale, or {_LET_MOVE}."
    )


def conflict(problem: Problem, cuts: Sequence[Cut], targets: Floats) -> ConflictError:
    """The error for broken rules, with those that name the fewest totals first."""
    cuts = sorted(cuts, key=lambda cut: (len(cut.totals), -cut.excess(targets)))
    # The far side of a cut says the same thing again with most of the table's labels.
    cuts = [cut for cut in cuts if len(cut.totals) <= max(8, 2 * len(cuts[0].totals))]
    sentences = [_describe(problem, cut, targets) for cut in cuts[:_MOST_SHOWN]]
    if len(cuts) > _MOST_SHOWN:
        sentences.append(f"There are {len(cuts) - _MOST_SHOWN} more such conflicts.")
    error = ConflictError(
        f"No table can meet these totals. {' '.join(sentences)} Correct the totals, give a "
        f"starting value to a zero cell that should not be zero, or {_LET_MOVE}."
    )
    height, lines, totals = problem.shape[0], problem.lines, cuts[0].totals.tolist()
    error.rows = tuple(problem.row_labels[at] for at in totals if at < height)
    error.columns = tuple(
        problem.column_labels[at - height] for at in totals if height <= at < lines
    )
    error.groups = tuple(problem.group_names[at - lines] for at in totals if at >= lines)
    error.amount = cuts[0].excess(targets)
    return error


def _describe(problem: Problem, cut: Cut, targets: Floats) -> str:
    def need(totals: Ints) -> str:
        known = " beyond the known cells" if problem.known_sums[totals].any() else ""
        return f"{problem.name_totals(totals)} must add up to {targets[totals].sum():.10g}{known}"

    over, under = cut.totals[cut.weights > 0], cut.totals[cut.weights < 0]
    excess = cut.excess(targets)
    if np.ptp(np.abs(cut.weights)) > 1e-9:
        return f"The {problem.name_totals(cut.totals)} contradict one another by {amount(excess)}."
    if not len(under):
        return f"The {need(over)}, but no cell there is free to be above zero."
    if not len(over):
        return f"The {need(under)}, but no cell there is free to be below zero."
    excess /= abs(cut.weights[0])
    return (
        f"The {need(over)}, but can draw only on cells for which the {need(under)}: "
        f"{amount(excess)} too little."
    )
