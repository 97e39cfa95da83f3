"""What an estimate can be asked to do. docs/reference/run-files.md describes each key."""

from collections.abc import Mapping
from typing import ClassVar, cast

from hybrid import compat
from hybrid.estimation.configuration import Configuration, Keys, Method
from hybrid.estimation.paper import methods  # noqa: F401 (each registers its methods)
from hybrid.estimation.paper.settings import TABLE_PRESETS, Ras, RowGA, RowSearch
from hybrid.estimation.table_method import ESTIMATORS, TableMethod
from hybrid.estimation.trade import method, search  # noqa: F401
from hybrid.estimation.trade.settings import Trade
from hybrid.search.algorithms import with_searches
from hybrid.tables.identities import DEFAULT_IMBALANCE
from operators.declaration import NonNegative


@with_searches
class Config(Configuration):
    """One method of estimating a table, with all of its settings."""

    ALIASES: ClassVar[Mapping[str, str]] = compat.ALIASES
    PREFIX: ClassVar[str] = "ras+"

    method: str = "trade"
    imbalance: NonNegative = DEFAULT_IMBALANCE
    ras: Ras = Ras()
    ga: RowGA = RowGA()
    search: RowSearch = RowSearch()
    trade: Trade = Trade()

    @classmethod
    def choices(cls) -> Mapping[str, type[Method]]:
        return ESTIMATORS

    @classmethod
    def presets(cls) -> Mapping[str, Keys]:
        return TABLE_PRESETS

    @property
    def chosen(self) -> TableMethod:
        return cast(TableMethod, super().chosen)
