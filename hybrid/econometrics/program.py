"""Evaluate parsed expressions: a compiled loop over a list of operations on numbered registers."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Ints
from hybrid.econometrics import expressions as ex
from hybrid.econometrics.expressions import Expression, Operation, Variable, half_width
from hybrid.econometrics.model import Formula, Model, place
from hybrid.econometrics.series import checked_series
from hybrid.errors import InputError, did_you_mean, suggestion
from operators.jit import compiled


class Program:
    """Equations ready to evaluate. Register i holds the current value of equation i's variable.

    Attributes:
        values: the registers.
        variables: what the first registers hold; the rest are numbers and partial results.
        registers: for each equation, the register of each of its nodes.
        results: for each equation, the register of its right side.
    """

    def __init__(self, names: Sequence[str], expressions: Sequence[Expression]) -> None:
        used = (node for nodes in expressions for node in nodes if isinstance(node, Variable))
        self.variables = list(dict.fromkeys([*map(Variable, names), *used]))
        slots = {variable: slot for slot, variable in enumerate(self.variables)}
        values = [np.nan] * len(slots)
        code: list[tuple[int, int, int, int]] = []
        starts = [0]
        self.registers: list[list[int]] = []
        for nodes in expressions:
            own: list[int] = []
            for node in nodes:
                own.append(slots[node] if isinstance(node, Variable) else len(values))
                if isinstance(node, Operation):
                    code.append((node.code, own[node.left], own[node.right], own[-1]))
                    values.append(np.nan)
                elif isinstance(node, float):
                    values.append(node)
            self.registers.append(own)
            starts.append(len(code))
        self.values: Floats = np.array(values)
        self.results: Ints = np.array([own[-1] for own in self.registers], dtype=np.int64)
        self._code = np.array(code, dtype=np.int64).reshape(-1, 4)
        self._starts = np.array(starts, dtype=np.int64)

    def sweep(self, first: int, stop: int, weight: float = 1.0) -> int:
        """Evaluate equations in turn, and move each variable ``weight`` of the way to its result.

        Returns the first equation whose result is not finite, where the sweep ends, or -1.
        """
        return _sweep(self._code, self._starts, self.results, self.values, first, stop, weight)


@compiled
def _sweep(
    code: Ints, starts: Ints, results: Ints, values: Floats, first: int, stop: int, weight: float
) -> int:
    for equation in range(first, stop):
        for step in range(starts[equation], starts[equation + 1]):
            operation, a, b = code[step, 0], values[code[step, 1]], values[code[step, 2]]
            if operation == ex.ADD:
                value = a + b
            elif operation == ex.MULTIPLY:
                value = a * b
            elif operation == ex.SUBTRACT:
                value = a - b
            elif operation == ex.DIVIDE:
                value = a / b
            elif operation == ex.POWER:
                value = np.nan if np.isnan(a) or np.isnan(b) else a**b
            elif operation == ex.NEGATE:
                value = -a
            elif operation == ex.LOG:
                value = np.log(a)
            elif operation == ex.EXP:
                value = np.exp(a)
            elif operation == ex.SQRT:
                value = np.sqrt(a)
            elif operation == ex.ABS:
                value = abs(a)
            elif operation == ex.MIN:
                value = np.minimum(a, b)
            else:
                value = np.maximum(a, b)
            values[code[step, 3]] = value
        result = values[results[equation]]
        if not np.isfinite(result):
            return equation
        if weight == 1:
            values[equation] = result
        elif weight != 0:
            values[equation] += weight * (result - values[equation])
    return -1


class ModelData:
    """The data that a model needs, as a private array that results can be written into.

    Attributes:
        periods: the data's row labels.
        columns: each name's column in ``values``. Coefficients have one, and so has every
            endogenous variable, empty where the data lack it.
        supplied: the names that the data hold.
    """

    def __init__(self, model: Model, data: pd.DataFrame | None, formulas: Collection[Formula]):
        """Refuse any name in ``formulas`` that neither the model nor the data define."""
        data = pd.DataFrame(index=[1]) if data is None else data
        if not isinstance(data, pd.DataFrame):
            raise InputError("data must be a DataFrame with one row a period.")
        data = data.rename(columns=lambda column: half_width(str(column)))
        self.periods = data.index
        # The periods can serve as a trend, under their own heading.
        years = pd.to_numeric(data.index.to_series().astype(str), errors="coerce")
        if (heading := half_width(str(data.index.name or ""))) and years.notna().all():
            data = data if heading in data.columns else data.assign(**{heading: years.to_numpy()})
        self.supplied = set(data.columns)
        names = dict.fromkeys([*model.equations, *model.coefficients])
        for formula in formulas:
            for name, _ in formula.variables:
                if name not in names and name not in self.supplied:
                    raise _unknown_name(model, formula, name, data.columns)
                names[name] = None
        self.columns = {name: column for column, name in enumerate(names)}
        # The constant column lets a model that needs no data pass the checks on periods.
        needed = data.loc[:, data.columns.isin(names)].assign(**{"": 0.0})
        series = checked_series("data", needed, gaps=True)
        self.values: Floats = series.reindex(columns=list(names)).to_numpy(dtype=float, copy=True)
        for name, value in model.coefficients.items():
            self.values[:, self.columns[name]] = np.nan if value is None else value

    def locate(self, variables: Collection[Variable]) -> tuple[Ints, Ints]:
        """The columns and the lags of some variables, for ``at``."""
        columns = np.array([self.columns[name] for name, _ in variables], dtype=np.int64)
        return columns, np.array([lag for _, lag in variables], dtype=np.int64)

    def at(self, row: int, columns: Ints, lags: Ints) -> Floats:
        """The values as seen from one period; NaN where a lag reaches back before the data."""
        return np.where(lags <= row, self.values[np.maximum(row - lags, 0), columns], np.nan)


def _unknown_name(model: Model, formula: Formula, name: str, supplied: pd.Index) -> InputError:
    names = [*supplied, *model.equations, *model.coefficients]
    if supplied.empty:
        hint = did_you_mean(name, names) or "Give data that hold it."
    else:
        hint = suggestion(name, names)
    return InputError(
        f"{place(model, formula)}: unknown name '{name}': it has no equation and no column in the "
        f"data, and is not a declared coefficient. {hint}"
    )
