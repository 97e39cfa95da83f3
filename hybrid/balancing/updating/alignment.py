"""Bring two tables of one economy into the same order, so that their cells can be compared."""

from hybrid.errors import InputError
from hybrid.tables.case import in_sectors
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.leontief import AnyTable
from hybrid.tables.table import Table


def aligned(table: object, base: AnyTable, name: str) -> AnyTable:
    """``table``, which errors call ``name``, with its labels in the order of ``base``."""
    if isinstance(table, InterregionalTable) and isinstance(base, InterregionalTable):
        return table.in_order_of(base, name)
    if isinstance(table, Table) and isinstance(base, Table):
        return in_sectors(table, base.sectors, name)
    raise InputError(
        f"{name} is of the type {type(table).__name__} and the base of {type(base).__name__}; give "
        "two single tables or two interregional ones. An estimate holds its own as .table."
    )
