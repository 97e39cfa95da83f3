"""Tax revenue (税収効果): each tax's effective rate, times the effect on its base."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid.analysis.ripple import Ripple
from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, require_number, unknown
from hybrid.grids.headings import meaning
from hybrid.tables.fields import HOUSEHOLDS, WAGES
from hybrid.tables.matching import positions
from hybrid.tables.table import PRODUCT_TAXES
from hybrid.text.wording import heading

BASES = (WAGES, "surplus", "value_added", "consumption", "output")
OWN_TAXES = {"indirect_taxes": "taxes", PRODUCT_TAXES: PRODUCT_TAXES}
"""The taxes that a table may show itself, each with its kind of value added."""
_COLUMNS = ("tax", "base", "region", "rate", "revenue", "base_amount")


class Tax(NamedTuple):
    """A region's tax. One that the table shows has no rate, and is its own base."""

    region: int
    name: str
    base: str
    rate: float | None


def base_name(base: str) -> str:
    """A base as a reader sees it."""
    return heading("households_spending" if base == "consumption" else base)


def base_ratios(ripple: Ripple) -> dict[str, Floats]:
    """The bases that the table shows, but consumption, for a unit of real output."""
    table = ripple.economy.table
    kinds = {"surplus": "surplus"} | OWN_TAXES
    return {name: ripple.weights[name] for name in BASES if name in ripple.weights} | {
        name: divide(table.value_added_kinds[kind], table.output) * ripple.price
        for name, kind in kinds.items()
        if kind in table.value_added_kinds
    }


def taxes_of(taxes: Any, ripple: Ripple, home: int) -> list[Tax]:
    """The user's taxes, which are the home region's unless they name one; then the table's."""
    try:
        frame = pd.DataFrame(taxes)
    except ValueError:
        raise InputError("taxes must be a frame or a list of dicts, with a line a tax.") from None
    frame = frame.reset_index(drop=frame.index.names == [None])
    frame = frame.rename(columns=lambda name: meaning(str(name), _COLUMNS) or name)
    for name in frame.columns.difference([*_COLUMNS]):
        raise unknown("column", name, _COLUMNS, "taxes")
    found = [_tax(line.dropna().to_dict(), ripple, home) for _, line in frame.iterrows()]
    own = [name for name in OWN_TAXES if name in base_ratios(ripple)]
    regions = range(len(ripple.economy.regions))
    return [*found, *(Tax(at, name, name, None) for at in regions for name in own)]


def _tax(line: dict[Any, Any], ripple: Ripple, home: int) -> Tax:
    economy, name = ripple.economy, str(line.get("tax", ""))
    about = f"The tax '{name}'"
    if not name or ("rate" in line) == ("revenue" in line) or {"rate", "base_amount"} <= {*line}:
        raise InputError(f"{about} needs a name, a base, and either a rate or a year's revenue.")
    if (base := meaning(str(line.get("base", "")), BASES)) is None:
        raise unknown("base", line.get("base", ""), BASES, about)
    if line.get("region"):
        home = int(positions(about, [line["region"]], economy.regions, "region")[0])
    if base == "consumption":
        if ripple.homes is None:
            raise InputError(f"{about} is on the spending of wages, so it needs --consumption.")
        spent = economy.table.final_demand_kinds.get(HOUSEHOLDS, np.zeros(len(ripple.price)))
        whole = spent.reshape(len(spent), -1).sum(axis=0)[home] if spent.any() else 0.0
    else:
        ratio = base_ratios(ripple).get(base, np.nan) / ripple.price
        if np.isnan(whole := economy.by_region(ratio * economy.table.output)[home]):
            raise InputError(f"{about} is on {base}, which the table does not show.")
    if "revenue" in line:
        whole = line.get("base_amount", whole)
        require_number(f"{about}: its revenue", line["revenue"], least=0)
        require_number(f"{about}: a year's amount of its base (base_amount)", whole, above=0)
    rate = line["rate"] if "rate" in line else line["revenue"] / whole
    require_number(
        f"{about}: its rate, as a share of its base (0.05 or 5%),", rate, least=0, most=1
    )
    return Tax(home, name, base, float(rate))


def revenues(taxes: list[Tax], ripple: Ripple, stages: Floats) -> pd.DataFrame:
    """By region, tax and base: the ``rate``, the effect on the base, and the ``revenue``."""
    economy, ratios = ripple.economy, base_ratios(ripple)
    effects = {name: economy.by_region(r * stages.sum(axis=1)) for name, r in ratios.items()}
    if ripple.homes:
        paying = stages if ripple.rounds == "all" else stages[:, :2]
        wages = economy.by_region(ratios[WAGES] * paying.sum(axis=1))
        effects["consumption"] = ripple.homes.rates * wages
    lines = []
    for at, name, base, rate in taxes:
        effect = effects[base][at]
        if rate is None:
            output = effects["output"][at]
            line = ("output", effect / output if output else np.nan, output, effect)
        else:
            line = (base, rate, effect, rate * effect)
        lines.append((economy.regions[at], name, *line))
    columns = ["region", "tax", "base", "rate", "base_effect", "revenue"]
    return pd.DataFrame(lines, columns=columns).set_index(columns[:3])
