"""Units are in ``hybrid.text.units``."""

from hybrid.text.units import Unit, find_unit, only_unit, parse_unit

__all__ = ["Unit", "find_unit", "only_unit", "parse_unit"]
