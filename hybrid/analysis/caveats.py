"""What a reader should know of the table behind a figure."""

import numpy as np

from hybrid.errors import listing
from hybrid.estimation.result import Estimate
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.leontief import AnyTable
from hybrid.tables.table import Table
from hybrid.text.notes import Note

_MUCH_RESOLD = 0.01  # of a region's output; less hardly moves its totals


def caveats(source: AnyTable | Estimate) -> tuple[str, ...]:
    """Whether the table balances, which tables were estimated, and what was assumed."""
    if isinstance(source, Estimate):
        short = () if source.converged else (Note("effects.unbalanced", method=source.method),)
        return (*short, *_resold(source.table), *source.notes)
    if isinstance(source, Table):
        return (Note("effects.is_estimated"),) if source.estimated else ()
    named = listing(source.estimated)
    estimated = [Note("estimate.estimated", regions=named)] if named else []
    return (*estimated, *_resold(source), *source.assumptions)


def _resold(table: InterregionalTable) -> list[str]:
    """A note on regions that ship out more of a good than they make, which counts as theirs."""
    own_supply = np.einsum("idd->di", table.flows)
    imports, output = (np.reshape(it, own_supply.shape) for it in (table.imports, table.output))
    much = (imports - own_supply).clip(min=0).sum(axis=1) > _MUCH_RESOLD * output.sum(axis=1)
    names = [table.regions[at] for at in np.flatnonzero(much)]
    return [Note("caveats.resold", regions=listing(names, 3))] if names else []
