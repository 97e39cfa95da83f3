"""Turn an equation and its data into the arrays of a linear regression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Mask
from hybrid.econometrics import expressions as ex
from hybrid.econometrics.expressions import Expression, Operation, Variable
from hybrid.econometrics.model import Model
from hybrid.econometrics.program import ModelData, Program
from hybrid.errors import InputError, suggestion


@dataclass(frozen=True, eq=False)
class RegressionData:
    """One equation over its T complete periods, with p coefficients and K instruments."""

    coefficients: list[str]
    dependent: Floats  # T
    regressors: Floats  # T by p
    instruments: Floats | None  # T by K
    periods: list[str]
    skipped: list[str]  # incomplete periods between the first and the last


def estimation_history(model: Model, data: pd.DataFrame, *, instrumented: bool) -> ModelData:
    """The data with every coefficient at 0, and with the series that identities can supply."""
    formulas = list(model.equations.values())
    if instrumented:
        formulas += [formula for listed in model.instruments.values() for formula in listed]
    history = ModelData(model, data, formulas)
    for name in model.coefficients:
        history.values[:, history.columns[name]] = 0.0
    absent = {name: f for name, f in model.equations.items() if name not in history.supplied}
    while ready := [
        name
        for name, formula in absent.items()
        if not any(v.name in absent or v.name in model.coefficients for v in formula.variables)
    ]:
        for name in ready:
            values, _ = _evaluate(absent.pop(name).expression, history)
            history.values[:, history.columns[name]] = values[-1]
            history.supplied.add(name)
    return history


def make_design(
    model: Model, history: ModelData, name: str, rows: range, *, instrumented: bool
) -> RegressionData:
    """The regression of one equation; for ``y = exp(...)`` the dependent variable is log y."""
    left: Expression = (Variable(name),)
    right = model.equations[name].expression
    if isinstance(last := right[-1], Operation) and last.code == ex.EXP:
        left, right = (*left, Operation(ex.LOG, 0, 0)), right[:-1]
    declared = model.instruments.get(name) or model.instruments.get("", [])
    instruments = []
    if instrumented:
        instruments = [formula.expression for formula in declared] or _predetermined(model)
    _require_series(model, history, [left, right, *instruments])
    evaluated = [_evaluate(expression, history) for expression in (left, right, *instruments)]
    used = [row for row in rows if all(complete[row] for _, complete in evaluated)]
    observed, nodes, *instrument_nodes = (values[:, used] for values, _ in evaluated)
    with np.errstate(all="ignore"):
        terms = _terms(model, right, nodes)
        dependent = observed[-1] - nodes[-1]  # less the terms that have no coefficient
    columns = [np.ones(len(used)), *(values[-1] for values in instrument_nodes)]
    if instrumented and not declared:
        columns += [term.values for term in terms.values() if not term.endogenous]
    regressors = [term.values for term in terms.values()]
    finite = np.isfinite([dependent, *regressors, *columns]).all(axis=0)
    if not finite.all():
        raise InputError(
            f"a term or instrument has no finite value in {history.periods[used[finite.argmin()]]}."
            " Look for a division by zero, or the log or root of a number that is not positive."
        )
    skipped = sorted(set(range(used[0], used[-1])).difference(used)) if used else []
    return RegressionData(
        coefficients=list(terms),
        dependent=dependent,
        regressors=np.column_stack(regressors),
        instruments=np.column_stack(columns) if instrumented else None,
        periods=[str(history.periods[row]) for row in used],
        skipped=[str(history.periods[row]) for row in skipped],
    )


def _predetermined(model: Model) -> list[Expression]:
    variables = dict.fromkeys(v for formula in model.equations.values() for v in formula.variables)
    return [
        (variable,)
        for variable in variables
        if variable.name not in model.coefficients and not _is_endogenous(model, variable)
    ]


def _is_endogenous(model: Model, variable: Variable) -> bool:
    return variable.lag == 0 and variable.name in model.equations


def _require_series(model: Model, history: ModelData, expressions: list[Expression]) -> None:
    for name in (n.name for nodes in expressions for n in nodes if isinstance(n, Variable)):
        if name not in history.supplied and name not in model.coefficients:
            hint = suggestion(name, sorted(history.supplied))
            raise InputError(f"the data need a column for '{name}'. {hint}")


def _evaluate(expression: Expression, history: ModelData) -> tuple[Floats, Mask]:
    """Every node's value in every period, and the periods that have all the data for it."""
    program = Program([""], [expression])
    inputs = slice(1, len(program.variables))
    columns, lags = history.locate(program.variables[inputs])
    values = np.empty((len(expression), len(history.periods)))
    complete = np.empty(len(history.periods), dtype=bool)
    for row in range(len(complete)):
        program.values[inputs] = history.at(row, columns, lags)
        program.sweep(0, 1, 0.0)
        values[:, row] = program.values[program.registers[0]]
        complete[row] = not np.isnan(program.values[inputs]).any()
    return values, complete


@dataclass(frozen=True, eq=False)
class _Term:
    """What multiplies a coefficient, and whether it holds a current endogenous variable."""

    values: Floats
    endogenous: bool = False

    def times(self, factor: Floats | float, endogenous: bool = False) -> "_Term":
        return _Term(self.values * factor, self.endogenous or endogenous)


def _terms(model: Model, expression: Expression, values: Floats) -> dict[str, _Term]:
    """Each coefficient's regressor, given every node's values with all coefficients at 0."""
    terms: list[dict[str, _Term]] = []
    endogenous: list[bool] = []
    for node in expression:
        if isinstance(node, Operation):
            terms.append(_combine(node, terms, endogenous, values))
            endogenous.append(endogenous[node.left] or endogenous[node.right])
        elif isinstance(node, Variable) and node.name in model.coefficients:
            terms.append({node.name: _Term(np.ones(values.shape[1]))})
            endogenous.append(False)
        else:
            terms.append({})
            endogenous.append(isinstance(node, Variable) and _is_endogenous(model, node))
    return {name: terms[-1][name] for name in model.coefficients if name in terms[-1]}


def _combine(
    node: Operation, terms: list[dict[str, _Term]], endogenous: list[bool], values: Floats
) -> dict[str, _Term]:
    left, right = terms[node.left], terms[node.right]
    if not left and not right:
        return {}
    if node.code in (ex.ADD, ex.SUBTRACT):
        merged, sign = dict(left), 1 if node.code == ex.ADD else -1
        for name, term in right.items():
            known = left.get(name, _Term(np.zeros(1)))
            total = known.values + sign * term.values
            merged[name] = _Term(total, known.endogenous or term.endogenous)
        return merged
    if node.code == ex.NEGATE:
        return {name: term.times(-1) for name, term in left.items()}
    if (node.code == ex.MULTIPLY and not (left and right)) or (
        node.code == ex.DIVIDE and not right
    ):
        other = node.right if left else node.left
        factor = values[other] if node.code == ex.MULTIPLY else 1 / values[other]
        return {n: term.times(factor, endogenous[other]) for n, term in (left or right).items()}
    raise InputError(
        f"it is not linear in the coefficient '{next(iter(right or left))}'. Write it as "
        "a + b*x, or as exp(a + b*log(x))."
    )
