"""Forecast years that are known from those before them, beside coefficients left unchanged."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, divide
from hybrid.balancing.updating.extrapolation import Extrapolation, Past, TooFewYearsError
from hybrid.errors import ConvergenceError, InputError
from hybrid.tables.leontief import LeontiefSystem, table_coefficients
from hybrid.text.notes import Note, joined
from hybrid.text.wording import percent

_MOST_YEARS = 5


def stpe(estimate: Floats, truth: Floats) -> float:
    """The standardised total percentage error: absolute errors in percent of the true values."""
    return float(100 * divide(np.abs(estimate - truth).sum(), np.abs(truth).sum(), fill=np.nan))


def backtest(past: Past, method: Extrapolation, year: int) -> pd.DataFrame:
    """The errors in the last known years: as far ahead as ``year`` if they allow, else a step."""
    lines = list(_errors(past, method, max(year - max(past.years), 1)))
    columns = ["year", "from", "error_of", "forecast", "unchanged"]
    return pd.DataFrame(lines or _errors(past, method, 1), columns=columns).set_index("year")


def _errors(past: Past, method: Extrapolation, lead: int) -> Iterator[tuple[object, ...]]:
    for year, (output, demand) in list(past.years.items())[-_MOST_YEARS:]:
        if not (earlier := past.until(year - lead)).tables:
            continue
        table = past.tables.get(year)
        truth = output if table is None else table_coefficients(table)
        unchanged = table_coefficients(earlier.base)
        if table is None:
            unchanged = LeontiefSystem(unchanged).output(demand)
        try:
            ahead = method.extend(earlier, year, demand).coefficients
            error = stpe(LeontiefSystem(ahead).output(demand) if table is None else ahead, truth)
        except TooFewYearsError:
            continue
        except (InputError, ConvergenceError):  # no usable forecast at all is a loss
            error = np.inf
        measure = "output" if table is None else "coefficients"
        yield year, max(earlier.years), measure, error, stpe(unchanged, truth)


def backtest_verdict(errors: pd.DataFrame, base_year: int) -> str:
    """What the backtest says, or that there is none."""
    if errors.empty:
        return joined(Note("forecast.untested"), Note("update.warning"))
    # A difference in the ninth decimal is the arithmetic's, and no win.
    wins, last = int((errors["forecast"] < errors["unchanged"] - 1e-9).sum()), errors.iloc[-1]
    figures = {"start": last["from"], "end": last.name, "error": percent(last["forecast"] / 100)}
    won = "won" if len(errors) > 1 else "won_of_one"
    outcome = f"missed_{last['error_of']}" if np.isfinite(last["forecast"]) else "unusable"
    return joined(
        Note(f"forecast.{won}", wins=wins, years=len(errors)),
        Note(f"forecast.{outcome}", unchanged=percent(last["unchanged"] / 100), **figures),
        None if 2 * wins > len(errors) else Note("forecast.prefer", year=base_year),
    )
