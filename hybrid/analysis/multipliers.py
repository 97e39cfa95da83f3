"""The Leontief inverse, multipliers and induced output.

Every function takes a single or an interregional table. By default the intermediate block is
used as it stands, as if every input were made within the table's area. With ``domestic=True``,
the share of each good that comes from outside leaks away: A becomes (I - M) A.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from hybrid.tables.leontief import AnyTable, LeontiefSystem, table_coefficients
from hybrid.tables.matching import matched_vector


def _system(table: AnyTable, domestic: bool) -> LeontiefSystem:
    return LeontiefSystem(table_coefficients(table, domestic=domestic), list(table.labels))


def leontief_inverse(table: AnyTable, *, domestic: bool = False) -> pd.DataFrame:
    """(I - A)^-1: the output of each row that one unit of demand for each column calls for.

    With ``domestic``, (I - (I - M) A)^-1, where M holds the share of each good's local use that
    is imported (or, for a single region, imported or brought in from other regions).

    Args:
        table: a single table of k sectors, or an interregional one of N rows.
        domestic: let what comes from outside the table leak away (the 開放型 inverse).

    Returns:
        k by k, or N by N, with the table's labels on both axes.

    Example:
        >>> import hybrid
        >>> hybrid.leontief_inverse(hybrid.read_truth("example:3x2"), domestic=True).shape
        (6, 6)
    """
    inverse = _system(table, domestic).inverse()
    return pd.DataFrame(inverse, index=table.labels, columns=table.labels, copy=False)


def output_multipliers(table: AnyTable, *, domestic: bool = False) -> "pd.Series[float]":
    """The output of all sectors that one unit of demand for each calls for.

    These are the column sums of ``leontief_inverse``, found without forming it.

    Args:
        table: a single or an interregional table.
        domestic: let what comes from outside the table leak away.

    Returns:
        One multiplier for each sector, or for each (region, sector).

    Example:
        >>> import hybrid
        >>> table = hybrid.read_truth("example:3x2")
        >>> leaky = hybrid.output_multipliers(table, domestic=True)
        >>> bool((leaky < hybrid.output_multipliers(table)).all())
        True
    """
    multipliers = _system(table, domestic).multipliers()
    return pd.Series(multipliers, index=table.labels, name="output_multiplier")


def induced_output(
    table: AnyTable,
    change: "Mapping[Any, float] | pd.Series[Any] | ArrayLike",
    *,
    domestic: bool = False,
) -> "pd.Series[float]":
    """The change in each sector's output that follows from a change in final demand.

    For spending, of which a part goes to suppliers elsewhere, use ``impact``.

    Args:
        table: a single or an interregional table.
        change: demand that reaches the table's own producers, keyed by sector or by (region,
            sector), and 0 where left out. A plain array is taken in the table's order.
        domestic: let the inputs that come from outside leak away. It takes nothing off ``change``.

    Returns:
        The inverse times ``change``, with the table's labels.

    Example:
        >>> import hybrid
        >>> table = hybrid.read_truth("example:3x2")
        >>> output = hybrid.induced_output(table, {("R01", "S01"): 100}, domestic=True)
        >>> bool(output["R01", "S01"] > 100)
        True
    """
    system = _system(table, domestic)
    demand = matched_vector("change", change, table.labels, kind="sector", fill=0.0)
    return pd.Series(system.output(demand), index=table.labels, name="induced_output")
