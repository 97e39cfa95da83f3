"""The results of demand systems."""

import pandas as pd

from hybrid.econometrics.demand import DemandSystem
from hybrid.files.output import FORMAT, write_tables
from hybrid.grids.text import PathLike
from hybrid.text.notes import Note


def write_demand(
    system: DemandSystem,
    projection: pd.DataFrame | None,
    path: PathLike,
    *,
    language: str,
    overwrite: bool,
) -> None:
    """A demand system's tables, its summary and any projected spending."""
    prices = {
        f"price_{g}": Note.of(f"price_{g}", "demand.price", {"good": g}) for g in system.goods
    }
    terms = pd.Index([prices.get(term, term) for term in system.coefficients.columns], dtype=object)
    goods = system.shares.index
    tables = {
        "coefficients": system.coefficients.set_axis(terms, axis=1),
        "standard_errors": system.standard_errors.set_axis(terms, axis=1),
        "income_elasticities": system.income_elasticities.to_frame("elasticity"),
        "compensated_elasticities": system.compensated_elasticities.set_axis(goods, axis=1),
        "uncompensated_elasticities": system.uncompensated_elasticities.set_axis(goods, axis=1),
    }
    if projection is not None:
        tables["projection"] = projection.set_axis(goods, axis=1)
    summary = {**system.summary(), "format": FORMAT}
    write_tables(tables, summary, path, "demand", language=language, overwrite=overwrite)
