"""What an estimate can be asked to do. docs/run-files.md describes each key."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar, cast

from hybrid.estimation.configuration import Configuration, Keys, Method
from hybrid.estimation.configuration import nested as nested
from hybrid.estimation.row_settings import PRESETS, RowGA, RowSearch
from hybrid.estimation.row_settings import Ras as Ras
from hybrid.estimation.trade_settings import Trade as Trade
from hybrid.search.settings import Annealing, NonNegative
from hybrid.tables.identities import DEFAULT_IMBALANCE

if TYPE_CHECKING:
    from hybrid.estimation.table_method import TableMethod

METHODS = ("link", "ras", "ras+ga", "ras+sa", "ras+exact", "trade")


class Config(Configuration):
    """One method of estimating a table, with all of its settings."""

    ALIASES: ClassVar[Mapping[str, str]] = {
        f"ga.{key}": f"search.{key}"
        for key in ("bounds", "cost", "penalty", "passes", "stop_at_floor")
    }

    method: str = "trade"
    imbalance: NonNegative = DEFAULT_IMBALANCE
    ras: Ras = Ras()
    ga: RowGA = RowGA()
    search: RowSearch = RowSearch()
    sa: Annealing = Annealing()
    trade: Trade = Trade()

    @classmethod
    def choices(cls) -> Mapping[str, type[Method]]:
        from hybrid.estimation.table_method import ESTIMATORS

        for module in ("paper_methods", "trade_method"):
            import_module(f"hybrid.estimation.{module}")
        return ESTIMATORS

    @classmethod
    def _implied(cls, given: Keys) -> Keys:
        return PRESETS.get(str(given.get("ga.preset")), {})

    @property
    def chosen(self) -> "TableMethod":
        return cast("TableMethod", super().chosen)
