"""Estimate a model's coefficients, equation by equation, through linearmodels."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, cast

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.linalg import orth

from hybrid.arrays import Floats, Mask, divide
from hybrid.econometrics.design import RegressionData, estimation_history, make_design
from hybrid.econometrics.model import Model, place
from hybrid.econometrics.series import Period, period_rows
from hybrid.errors import HybridError, InputError, listing, require_type
from hybrid.settings import Settings
from hybrid.text.wording import counted

if TYPE_CHECKING:
    from linearmodels.iv import IVLIML

KClass = Literal["ols", "2sls", "liml", "fuller"]
_K = {"ols": 0, "2sls": 1}
_COLLINEAR = 1e-9


class _Options(Settings):
    method: KClass
    alpha: float = Field(ge=0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelFit:
    r"""Estimated coefficients.

    Attributes:
        model: the model with the estimates filled in, ready for ``solve_model``.
        coefficients: by coefficient: equation, estimate, standard_error, t, p_value, instrumented.
        equations: by equation: first, last, observations, r_squared, sigma, durbin_watson, k.

    Example:
        >>> import pandas as pd
        >>> from hybrid.econometrics import estimate_model, parse_model
        >>> data = pd.DataFrame({"x": [1, 2, 3], "y": [2, 5, 6]})
        >>> estimate_model(parse_model("coefficients: b\ny = b*x"), data, method="ols")
        ModelFit('ols', 1 coefficient)
    """

    model: Model
    method: str
    coefficients: pd.DataFrame
    equations: pd.DataFrame
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"ModelFit({self.method!r}, {counted(len(self.coefficients), 'coefficient')})"


def estimate_model(
    model: Model,
    data: pd.DataFrame,
    *,
    method: str = "2sls",
    start: Period | None = None,
    end: Period | None = None,
    alpha: float = 1.0,
) -> ModelFit:
    r"""Estimate every equation that holds declared coefficients, by a k-class estimator.

    An equation must be linear in its coefficients, or ``exp`` of such an expression. The
    instruments are a constant and those declared, or else all predetermined variables.

    Args:
        model: from ``parse_model`` or ``hybrid.read_model``.
        data: periods by variables, oldest first. Each equation uses its complete periods.
        method: ``ols`` (k = 0) is biased where a regressor is endogenous; ``2sls`` (k = 1) is the
            usual choice; ``liml`` is less biased under weak or many instruments; ``fuller``
            lowers LIML's k by ``alpha / (T - K)``, which tames its outliers. Error variances
            divide by T - p for OLS and by T for the others.
        start, end: the first and last period; by default those of the data.
        alpha: the constant of Fuller's method.

    Returns:
        The estimates with their statistics, and the model with the estimates filled in.

    Example:
        >>> import pandas as pd
        >>> from hybrid.econometrics import estimate_model, parse_model
        >>> model = parse_model("coefficients: a, b\nC = a + b*Y\nY = C + G")
        >>> data = pd.DataFrame({"G": [20, 30, 24, 40], "C": [80, 95, 86, 110]})
        >>> estimate_model(model, data).coefficients["estimate"].round(6).to_dict()
        {'a': 20.0, 'b': 0.6}
    """
    require_type("model", model, Model, "read_model")
    options = _Options(method=cast(KClass, method), alpha=alpha)
    owners = _owners(model)
    history = estimation_history(model, data, instrumented=method != "ols")
    rows = period_rows(history.periods, start, end)
    tables, statistics, notes = [], {}, []
    for name in dict.fromkeys(owners.values()):
        try:
            design = make_design(model, history, name, rows, instrumented=method != "ols")
            table, statistics[name] = _fit(design, options)
        except InputError as error:
            where = place(model, model.equations[name])
            raise InputError(f"{where}, the equation of '{name}': {error}") from None
        table.insert(0, "equation", name)
        tables.append(table)
        if design.skipped:
            notes.append(f"'{name}' leaves out {listing(design.skipped)}, where data are missing.")
    if unused := [name for name in model.coefficients if name not in owners]:
        notes.append(f"No equation uses the coefficient {listing(unused)}.")
    coefficients = pd.concat(tables).rename_axis("coefficient")
    estimates = dict(zip(coefficients.index, coefficients["estimate"], strict=True))
    return ModelFit(
        model=model.with_coefficients(estimates),
        method=method,
        coefficients=coefficients,
        equations=pd.DataFrame.from_dict(statistics, orient="index").rename_axis("equation"),
        notes=tuple(notes),
    )


def _owners(model: Model) -> dict[str, str]:
    """The equation of each coefficient."""
    owners: dict[str, str] = {}
    for equation, formula in model.equations.items():
        for name, _ in formula.variables:
            if name in model.coefficients and owners.setdefault(name, equation) != equation:
                raise InputError(
                    f"{place(model, formula)}: the coefficient '{name}' is also in the equation of "
                    f"'{owners[name]}'. Equations are estimated one by one, so give each its own."
                )
    if not owners:
        raise InputError(
            f"{model.source} has nothing to estimate. Declare the unknowns on a line such as "
            "'coefficients: a, b', and use them in an equation."
        )
    return owners


def _estimator() -> "type[IVLIML]":
    try:
        from linearmodels.iv import IVLIML
    except ImportError:
        raise HybridError(
            "Estimating a model needs linearmodels. Install ras-hybrid with its 'econometrics' "
            "extra."
        ) from None
    return IVLIML


def _fit(design: RegressionData, options: _Options) -> tuple[pd.DataFrame, dict[str, object]]:
    count, width = design.regressors.shape
    if count <= width:
        raise InputError(f"{count} complete periods are too few for {width} coefficients.")
    # Columns of length 1 keep the rank tests and the inverses independent of the data's units.
    lengths = np.linalg.norm(design.regressors, axis=0)
    regressors = divide(design.regressors, lengths)
    for column, name in enumerate(design.coefficients):
        if np.linalg.matrix_rank(regressors[:, : column + 1], tol=_COLLINEAR) <= column:
            raise InputError(
                f"the term of '{name}' is zero or a combination of those before it; drop one."
            )
    endogenous, excluded = _identify(regressors, design)
    k = _K.get(options.method) if endogenous.any() else 0
    estimator = _estimator()(
        design.dependent,
        regressors[:, ~endogenous] if not endogenous.all() else None,
        regressors[:, endogenous] if endogenous.any() else None,
        excluded if endogenous.any() else None,
        kappa=k,
        fuller=options.alpha if options.method == "fuller" and k is None else 0,
    )
    with np.errstate(all="ignore"):  # an exact fit has no error variance
        try:
            fit = estimator.fit(cov_type="unadjusted", debiased=options.method == "ols")
        except ValueError:
            raise InputError("LIML's k is undefined, as for an exact fit; use 2sls.") from None
        back = np.argsort(np.argsort(endogenous, kind="stable"))
        residuals = fit.resids.to_numpy()
        columns = {
            "estimate": fit.params.to_numpy()[back] / lengths,
            "standard_error": fit.std_errors.to_numpy()[back] / lengths,
            "t": fit.tstats.to_numpy()[back],
            "p_value": fit.pvalues.to_numpy()[back],
            "instrumented": endogenous,
        }
        return pd.DataFrame(columns, index=design.coefficients), {
            "first": design.periods[0],
            "last": design.periods[-1],
            "observations": count,
            "r_squared": fit.rsquared,
            "sigma": np.sqrt(fit.s2),
            "durbin_watson": np.square(np.diff(residuals)).sum() / np.square(residuals).sum(),
            "k": float(fit.kappa or 0),
        }


def _identify(regressors: Floats, design: RegressionData) -> tuple[Mask, Floats]:
    """Which regressors the instruments do not contain, and a basis of the other instruments."""
    count, width = regressors.shape
    if design.instruments is None:
        return np.zeros(width, dtype=bool), np.zeros((count, 0))
    lengths = np.linalg.norm(design.instruments, axis=0)
    basis = orth(divide(design.instruments, lengths), rcond=_COLLINEAR)
    if basis.shape[1] >= count:
        raise InputError(
            f"{len(lengths)} instruments are too many for {count} complete periods. "
            "Name fewer on an 'instruments:' line."
        )
    projected = basis.T @ regressors
    if np.linalg.matrix_rank(projected, tol=_COLLINEAR) < width:
        raise InputError(
            f"it is not identified: its {width} coefficients need as many independent instruments "
            f"that bear on its terms, and it has {basis.shape[1]} with the constant. Name more on "
            "an 'instruments:' line, or use ols."
        )
    endogenous = np.linalg.norm(regressors - basis @ projected, axis=0) > 100 * _COLLINEAR
    rotation = np.linalg.qr(projected[:, ~endogenous], mode="complete").Q
    return endogenous, basis @ rotation[:, np.count_nonzero(~endogenous) :]
