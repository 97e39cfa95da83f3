"""Goods that a region brings in and passes on, and where the demand for them goes.

A table books a region's shipments of a good, to other regions and abroad, as its own product. Where
they exceed its output, the excess was brought in: it is the imports and the inflows that the region
does not use. Each shipment holds these in the same shares. With h the shares that regions make
themselves, and P[q, r] the share of r's shipments that came from q, the makers of a shipment are
the columns of diag(h) (I - P)^-1. What they leave of 1 was imported.
"""

from typing import NamedTuple

import numpy as np

from hybrid.arrays import Floats, Mask, divide
from hybrid.tables.interregional import InterregionalTable

_ROUNDING = 1e-9  # of shipments; a smaller excess is an error of floating point


class Resale(NamedTuple):
    """The shares of each region's shipments of one good (columns) by where they began (rows).

    ``passes`` marks the regions that ship more than they make.
    """

    made: Floats
    imported: Floats
    passes: Mask


def passed_on(flows: Floats) -> Mask:
    """n by k, from a table's flows: where a region takes in more of a good than it uses."""
    return np.asarray((np.einsum("idd->di", flows) < 0) & (flows.sum(axis=1).T > 0))


def resales(table: InterregionalTable, flows: Floats, *, domestic: bool) -> dict[int, Resale]:
    """By position, the goods of which some region ships more than it makes.

    ``flows`` are the table's. Unless ``domestic``, imports count as made where they arrive.
    """
    own = np.einsum("idd->id", flows)
    exports, imports = (np.reshape(it, own.T.shape).T for it in (table.exports, table.imports))
    shipped = flows.sum(axis=2) - own + exports.clip(min=0)
    onward = np.where(passed_on(flows).T, -own, 0)
    abroad = (imports - own.clip(min=0)).clip(min=0) if domestic else np.zeros_like(own)
    passes = (shipped > 0) & (onward + abroad > _ROUNDING * shipped)
    # In a table that does not balance, the excess may be more than all that is shipped.
    per_shipment = passes * divide(1, np.maximum(shipped, onward + abroad))
    onward, abroad = onward * per_shipment, abroad * per_shipment
    identity, found = np.eye(len(table.regions)), {}
    for good in np.flatnonzero(passes.any(axis=1)).tolist():
        inflows = flows[good].clip(min=0) * (1 - identity)
        reached = np.linalg.inv(identity - divide(inflows, inflows.sum(axis=0)) * onward[good])
        made = (1 - onward[good] - abroad[good]).clip(min=0)
        found[good] = Resale(made[:, None] * reached, abroad[good, :, None] * reached, passes[good])
    return found


def to_makers(purchases: Floats, resale: Resale) -> None:
    """Turn a good's purchases (origin, destination, buyer) into those from its makers, in place."""
    at = np.flatnonzero(resale.passes)
    shipped = purchases[at]
    shipped[range(len(at)), at] = 0
    purchases[at] -= shipped
    purchases += np.tensordot(resale.made[:, at], shipped, axes=1)
