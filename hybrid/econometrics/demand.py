"""An estimated Rotterdam demand system: its elasticities, and the spending that it projects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import root

from hybrid.arrays import Floats, divide
from hybrid.econometrics.series import checked_series
from hybrid.errors import ConvergenceError, InputError, listing, note
from hybrid.grids.periods import check_order, locate_periods
from hybrid.tables.fields import checked_labels
from hybrid.tables.matching import matched_order, number_array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DemandSystem:
    """How spending on N goods answers to real income and to prices.

    Attributes:
        coefficients: goods by terms: ``income`` (the marginal share), ``price_<good>`` (the
            Slutsky matrix), and ``intercept`` if one was estimated.
        standard_errors: the same shape; NaN where no degree of freedom is left.
        shares: the mean budget shares, at which the elasticities are taken.
        dropped: the good whose equation follows from adding up.
        observations: the number of changes from one period to the next.
        r_squared: McElroy's measure for the system, on the data themselves. It leaves out
            the dropped good, and so depends on which that is.
        symmetry_statistic, symmetry_degrees, symmetry_p_value: the Wald test of symmetry, given
            homogeneity. The statistic is NaN where the test cannot be made.
        last_prices, last_spending, last_population: the period that projections start from;
            the population is None unless the system is per head.
        last_periods: the labels of the sample's last two periods.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from hybrid.econometrics import estimate_demand
        >>> paths = np.random.default_rng(0).normal(0, 0.03, (2, 12, 2)).cumsum(axis=1)
        >>> prices, spending = (pd.DataFrame(np.exp(p), columns=["food", "rent"]) for p in paths)
        >>> system = estimate_demand(prices, spending)
        >>> future = pd.DataFrame({"food": [1.0], "rent": [1.1]}, index=[12])
        >>> system.project(future, income=2.5).sum(axis=1).round(6).tolist()
        [2.5]
    """

    coefficients: pd.DataFrame
    standard_errors: pd.DataFrame
    shares: "pd.Series[float]"
    moments: str
    restrictions: str
    dropped: str
    observations: int
    r_squared: float
    symmetry_statistic: float
    symmetry_degrees: int
    symmetry_p_value: float
    last_prices: "pd.Series[float]"
    last_spending: "pd.Series[float]"
    last_population: float | None = None
    last_periods: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"DemandSystem({len(self.goods)} goods, {self.moments!r}, {self.restrictions!r})"

    @property
    def goods(self) -> list[str]:
        """The goods, in the order of every table."""
        return list(self.shares.index)

    @property
    def slutsky(self) -> pd.DataFrame:
        """The price coefficients, good by price."""
        columns = [f"price_{good}" for good in self.goods]
        return self.coefficients[columns].set_axis(self.goods, axis="columns")

    @property
    def income_elasticities(self) -> "pd.Series[float]":
        """Each good's marginal share over its mean share."""
        return self.coefficients["income"] / self.shares

    @property
    def compensated_elasticities(self) -> pd.DataFrame:
        """Good by price, with real income held constant."""
        return self.slutsky.div(self.shares, axis="index")

    @property
    def uncompensated_elasticities(self) -> pd.DataFrame:
        """Good by price, with money income held constant."""
        return self.compensated_elasticities - np.outer(self.income_elasticities, self.shares)

    @property
    def eigenvalues(self) -> Floats:
        """Of the Slutsky matrix's symmetric part; under homogeneity, without the dropped good."""
        slutsky = self.slutsky
        if self.restrictions != "none":
            slutsky = slutsky.drop(index=self.dropped, columns=self.dropped)
        return np.linalg.eigvalsh((slutsky + slutsky.T).to_numpy() / 2).astype(float)

    @property
    def negativity(self) -> bool:
        """Whether the Slutsky matrix is negative semidefinite, as theory requires."""
        return bool(self.eigenvalues.max() <= 1e-12)

    def summary(self) -> dict[str, Any]:
        """The single figures as plain values for JSON, with None for NaN."""
        keys = ["moments", "restrictions", "dropped", "observations", "r_squared", "negativity"]
        keys += ["symmetry_statistic", "symmetry_degrees", "symmetry_p_value"]
        figures = {key: None if pd.isna(v := getattr(self, key)) else v for key in keys}
        lists = {"eigenvalues": self.eigenvalues.tolist(), "notes": list(self.notes)}
        return {"format": 1, **figures, "per_capita": self.last_population is not None, **lists}

    def project(
        self,
        prices: pd.DataFrame,
        income: "pd.Series[float] | ArrayLike",
        *,
        population: "pd.Series[float] | ArrayLike | None" = None,
    ) -> pd.DataFrame:
        """Spending by good in the periods that follow the sample.

        Each row is one step from the row before, and the first is one step from the sample's last
        period. Each step solves the model's equations exactly, so spending stays positive.

        Args:
            prices: periods by goods, on the sample's base.
            income: the total to spend in each period.
            population: for a system per head; by default its last population.

        Returns:
            Periods by goods, at current prices. Each row adds up to its ``income``.
        """
        prices = positive_series("prices", prices, self.goods)
        self._note_leap(prices.index)
        totals = per_period("income", income, prices.index)
        if population is not None and self.last_population is None:
            raise InputError("This system was estimated without a population; leave it out.")
        heads = self.last_population or 1.0
        people = per_period("population", heads if population is None else population, prices.index)
        last_total = self.last_spending.sum()
        income_changes: Floats = np.diff(np.log(np.r_[last_total / heads, totals / people]))
        price_changes: Floats = np.diff(np.log(np.vstack([self.last_prices, prices])), axis=0)
        shares: list[Floats] = [divide(self.last_spending, last_total)]
        for row, period in enumerate(prices.index):
            changes = income_changes[row], price_changes[row]
            shares.append(self._next_shares(period, shares[-1], *changes))
        return pd.DataFrame(np.array(shares[1:]) * totals[:, None], prices.index, self.goods)

    def _note_leap(self, periods: pd.Index) -> None:
        """A drift in tastes applies once a row, so the rows should carry on from the sample."""
        try:
            check_order("prices", [*self.last_periods, str(periods[0])])
        except InputError:
            if "intercept" in self.coefficients:
                note(
                    f"The projection takes '{periods[0]}' as one step after the sample's last "
                    f"period, '{self.last_periods[-1]}', and adds the drift in tastes only once."
                )

    def _next_shares(
        self, period: object, shares: Floats, income_change: float, price_changes: Floats
    ) -> Floats:
        """Solve the model's own equations, whose weights depend on the new shares."""
        marginal = self.coefficients["income"].to_numpy()
        shift = self.slutsky.to_numpy() @ price_changes
        if "intercept" in self.coefficients:
            shift += self.coefficients["intercept"].to_numpy()

        def errors(unknowns: Floats) -> Floats:
            share_changes, volume_change = unknowns[:-1], unknowns[-1]
            new = shares * np.exp(share_changes)
            weighted = (shares + new) / 2 * (share_changes + income_change - price_changes)
            return np.append(weighted - marginal * volume_change - shift, new.sum() - 1)

        guess = np.append(np.zeros(len(shares)), income_change - shares @ price_changes)
        with np.errstate(all="ignore"):
            found = root(errors, guess, tol=1e-13)
        if not np.abs(found.fun).max() < 1e-10:
            raise ConvergenceError(
                f"No spending fits the demand system in {period}. Check that prices and income "
                "are in the sample's units, or reach that period in smaller steps."
            )
        new: Floats = shares * np.exp(found.x[:-1])
        return new / float(new.sum())


def positive_series(
    name: str, data: pd.DataFrame, goods: Sequence[str] | None = None
) -> pd.DataFrame:
    """Checked series that logarithms can be taken of, in the order of ``goods`` if given."""
    data = checked_series(name, data)
    if goods is not None:
        order = matched_order(name, data.columns, goods, "good")
        data = data.iloc[:, np.argsort(order)].set_axis(list(goods), axis="columns")
    for row, column in np.argwhere(data.to_numpy() <= 0)[:1]:
        raise InputError(
            f"{name}: '{data.columns[column]}' is {data.to_numpy()[row, column]} in "
            f"{data.index[row]}, but the model takes logarithms. Correct it, or merge goods."
        )
    return data


def in_periods(name: str, data: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    """The rows of ``data`` for these periods, matched by their labels and labelled as they are."""
    if not isinstance(data, pd.DataFrame) or data.empty:
        raise InputError(f"{name} must be a DataFrame with one row a period.")
    rows = locate_periods(periods, checked_labels("period", data.index))
    if missing := [period for period, row in zip(periods, rows, strict=True) if row < 0]:
        raise InputError(f"{name}: there is no row for the period {listing(missing)}; add it.")
    return data.iloc[rows].set_axis(periods)


def per_period(name: str, values: "pd.Series[float] | ArrayLike", periods: pd.Index) -> Floats:
    """A positive number for each period, from anything labelled by period, a list or one number."""
    if isinstance(values, pd.Series | pd.DataFrame | Mapping):
        frame = pd.DataFrame(pd.Series(values) if isinstance(values, Mapping) else values)
        values = in_periods(name, frame, periods).to_numpy().squeeze()
    numbers = number_array(name, values)
    if numbers.shape not in ((), (len(periods),)):
        raise InputError(f"{name} needs one value for each of the {len(periods)} periods.")
    frame = pd.DataFrame({name: np.broadcast_to(numbers, len(periods))}, index=periods)
    return positive_series(name, frame)[name].to_numpy()
