"""Solve a model block by block, for one period or for many in turn."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from hybrid.arrays import Floats
from hybrid.econometrics.iteration import BlockFailure, EquationBlock, IterationSettings, SolverName
from hybrid.econometrics.model import Model, place
from hybrid.econometrics.program import ModelData, Program
from hybrid.econometrics.series import Period, period_rows
from hybrid.econometrics.structure import Structure, analyse_structure
from hybrid.errors import ConvergenceError, InputError, listing, require_type
from hybrid.text.wording import counted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """A model's solved values.

    Attributes:
        values: periods by endogenous variables.
        iterations: for each period, the most that any block took.
        converged: false only on a ``ConvergenceError``, whose result holds the periods before.

    Example:
        >>> from hybrid.econometrics import parse_model, solve_model
        >>> solve_model(parse_model("y = 1 + y/2"))
        Solution('newton', 1 period, converged=True)
    """

    values: pd.DataFrame
    iterations: "pd.Series[int]"
    method: str
    converged: bool
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        periods = counted(len(self.values), "period")
        return f"Solution({self.method!r}, {periods}, converged={self.converged})"


def solve_model(
    model: Model,
    data: pd.DataFrame | None = None,
    *,
    method: str = "newton",
    start: Period | None = None,
    end: Period | None = None,
    dynamic: bool = True,
    damping: float = 1.0,
    tolerance: float = 1e-8,
    max_iterations: int | None = None,
    ordering: str = "hellerman-rarick",
) -> Solution:
    r"""Find the endogenous values that satisfy every equation, period by period.

    Args:
        model: from ``parse_model`` or ``hybrid.read_model``, with a value for each coefficient.
        data: periods by variables, oldest first, with NaN for gaps. It gives exogenous values,
            lags and starting values. A model that needs none of them needs no data.
        method: ``newton`` is the surest. ``simplified-newton`` keeps each block's first Jacobian.
            ``gauss-seidel`` needs none and so suits a block with thousands of spikes, but it can
            diverge where a solution exists.
        start, end: the first and last period; by default the first that has all its inputs, and
            the last row.
        dynamic: take lags from the periods already solved; if false, from the data.
        damping: the share of each step that is taken.
        tolerance: for the spikes' last change and their equations' error, relative to max(1, |z|).
        max_iterations: for each block; by default 100 for Newton and 1,000 for the others.
        ordering: the ``analyse_structure`` method that chooses the spikes, which are then pruned.

    Returns:
        The values of each period, and the iterations that they took.

    Raises:
        ConvergenceError: naming the period and the block.

    Example:
        >>> import pandas as pd
        >>> from hybrid.econometrics import parse_model, solve_model
        >>> model = parse_model("C = 20 + 0.6*Y\nY = C + G")
        >>> data = pd.DataFrame({"G": [20, 30]}, index=[2025, 2026])
        >>> solve_model(model, data).values["Y"].round(6).to_dict()
        {2025: 100.0, 2026: 125.0}
    """
    require_type("model", model, Model, "read_model")
    if max_iterations is None:
        max_iterations = 100 if method == "newton" else 1000
    options = IterationSettings(
        method=cast(SolverName, method),
        damping=damping,
        tolerance=tolerance,
        max_iterations=max_iterations,
    )
    history = ModelData(model, data, model.equations.values())
    solver = _Solver(model, history, analyse_structure(model, method=ordering, prune=True))
    rows = period_rows(history.periods, start, end)
    notes = []
    if start is None:
        rows = range(next((row for row in rows if solver.is_ready(row)), rows[-1]), rows.stop)
        if dynamic and len(rows) > 1 and solver.uses_own_past:
            notes.append(
                f"The simulation starts in {history.periods[rows[0]]} and feeds on its own lags. "
                "To project from the latest data, name the first period to solve."
            )
    solved: list[Floats] = []
    iterations: list[int] = []

    def result(*, converged: bool) -> Solution:
        periods = history.periods[rows.start : rows.start + len(solved)]
        values = np.reshape(solved, (len(solved), len(solver.names)))
        return Solution(
            values=pd.DataFrame(values, periods, solver.names)[list(model.equations)],
            iterations=pd.Series(iterations, periods, dtype=int, name="iterations"),
            method=method,
            converged=converged,
            notes=tuple(notes),
        )

    for row in rows:
        solver.load(row, solved[-1] if solved else None)
        try:
            iterations.append(solver.solve(row, options))
        except ConvergenceError as error:
            raise ConvergenceError(str(error), result(converged=False)) from None
        solved.append(solver.current.copy())
        if dynamic:
            history.values[row, solver.columns[: len(solver.names)]] = solver.current
    return result(converged=True)


class _Solver:
    """A model laid out in solving order, with one period at a time in its registers."""

    def __init__(self, model: Model, history: ModelData, structure: Structure) -> None:
        self.model, self.history = model, history
        self.names, spans = _lay_out(structure)
        self.program = Program(self.names, [model.equations[n].expression for n in self.names])
        self.blocks = [EquationBlock(self.program, *span) for span in spans]
        self.columns, self.lags = history.locate(self.program.variables)
        self.current = self.program.values[: len(self.names)]
        inputs = [name for name, _ in self.program.variables[len(self.names) :]]
        self.uses_own_past = any(name in model.equations for name in inputs)
        if unset := [name for name in inputs if model.coefficients.get(name, 0) is None]:
            raise InputError(
                f"{model.source}: the coefficient {listing(unset)} has no value. Estimate the "
                f"model first, or write 'coefficients: {unset[0]} = 0.5'."
            )

    def is_ready(self, row: int) -> bool:
        """Whether every exogenous value and lag of this period is known."""
        return not np.isnan(self.history.at(row, self.columns, self.lags)[len(self.names) :]).any()

    def load(self, row: int, previous: Floats | None) -> None:
        """Set a period's inputs, and start from its data or else from the period before."""
        count = len(self.names)
        values = self.history.at(row, self.columns, self.lags)
        if (gaps := np.isnan(values[count:])).any():
            raise self._missing(row, count + int(np.argmax(gaps)))
        if previous is None:
            previous = self.history.at(row, self.columns[:count], self.lags[:count] + 1)
        values[:count] = np.where(np.isnan(values[:count]), previous, values[:count])
        self.program.values[: len(values)] = values

    def solve(self, row: int, options: IterationSettings) -> int:
        """Solve the loaded period, and return the most iterations that a block took."""
        most = 0
        with np.errstate(all="ignore"):  # an overflow ends as a failure of its block
            for block in self.blocks:
                try:
                    most = max(most, block.solve(options))
                except BlockFailure as failure:
                    raise ConvergenceError(self._explain(row, block, failure, options)) from None
        return most

    def _missing(self, row: int, slot: int) -> InputError:
        variable, periods = self.program.variables[slot], self.history.periods
        formula = next(f for f in self.model.equations.values() if variable in f.variables)
        if variable.lag > row:
            lack = f"{variable.name}(-{variable.lag}), which lies before the first row of the data"
            remedy = "Add earlier rows, or start later."
        else:
            lack = f"'{variable.name}' in {periods[row - variable.lag]}, which the data lack"
            remedy = "Fill it in, or solve other periods."
        where = place(self.model, formula)
        return InputError(f"{where}: period {periods[row]} needs {lack}. {remedy}")

    def _explain(
        self, row: int, block: EquationBlock, failure: BlockFailure, options: IterationSettings
    ) -> str:
        period, reason = self.history.periods[row], str(failure)
        if failure.equation is not None:
            name = self.names[failure.equation]
            reason = f"'{name}' ({place(self.model, self.model.equations[name])}) {reason}"
        if not len(block.spikes):
            return (
                f"In period {period}, {reason}. Look for a division by zero, an overflow, or the "
                "log, root or power of a negative number."
            )
        remedy = {
            "gauss-seidel": "Try a damping below 1, the method newton, or other starting values",
            "simplified-newton": "Try the method newton, or other starting values",
            "newton": "Check its equations, or give starting values nearer the solution",
        }[options.method]
        members = listing(sorted(self.names[block.first : block.stop]))
        spikes = listing(self.names[block.first_spike : block.stop])
        return (
            f"In period {period}, {options.method} did not converge on the block of "
            f"{members} (spikes: {spikes}): {reason}. {remedy} in the data."
        )


def _lay_out(structure: Structure) -> tuple[list[str], list[tuple[int, int, int]]]:
    """The variables in solving order, and each span's first, stop and number of spikes.

    A span is a simultaneous block with its spikes last, or a run of recursive equations.
    """
    spikes = set(structure.spikes)
    rank = {name: (name in spikes, index) for index, name in enumerate(structure.order)}
    names: list[str] = []
    spans: list[tuple[int, int, int]] = []
    for block in structure.blocks:
        first, spike_count = len(names), len(spikes.intersection(block))
        names += sorted(block, key=rank.__getitem__)
        if not spike_count and spans and not spans[-1][2]:
            first = spans.pop()[0]
        spans.append((first, len(names), spike_count))
    return names, spans
