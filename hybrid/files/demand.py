"""The results of demand systems."""

import pandas as pd

from hybrid.econometrics.demand import DemandSystem
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder, write_csv, write_json


def write_demand(
    system: DemandSystem,
    folder: PathLike,
    *,
    projection: pd.DataFrame | None = None,
    overwrite: bool = False,
) -> None:
    """Write a demand system's tables, its summary and any projected spending to a folder."""
    tables = {
        "coefficients": system.coefficients,
        "standard_errors": system.standard_errors,
        "income_elasticities": system.income_elasticities.to_frame("elasticity"),
        "compensated_elasticities": system.compensated_elasticities,
        "uncompensated_elasticities": system.uncompensated_elasticities,
        "projection": projection,
    }
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        write_json(system.summary(), scratch / "summary.json")
        for name, table in tables.items():
            if table is not None:
                write_csv(table, scratch / f"{name}.csv")
