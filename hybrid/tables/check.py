"""The old name of ``identities``, until its users have moved."""

from hybrid.tables.identities import (
    DEFAULT_IMBALANCE,
    broken_identities,
    places,
    require_identities,
    rounding_step,
)

__all__ = [
    "DEFAULT_IMBALANCE",
    "broken_identities",
    "places",
    "require_identities",
    "rounding_step",
]
