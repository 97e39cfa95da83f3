"""What a reader should know of the table behind a figure."""

from hybrid.errors import listing
from hybrid.estimation.result import Estimate
from hybrid.tables.leontief import AnyTable
from hybrid.tables.table import Table
from hybrid.text.notes import Note


def caveats(source: AnyTable | Estimate) -> tuple[str, ...]:
    """Whether the table balances, which tables were estimated, and what was assumed."""
    if isinstance(source, Estimate):
        short = () if source.converged else (Note("effects.unbalanced", method=source.method),)
        return (*short, *source.notes)
    if isinstance(source, Table):
        return (Note("effects.is_estimated"),) if source.estimated else ()
    named = listing(source.estimated)
    estimated = [Note("estimate.estimated", regions=named)] if named else []
    return (*estimated, *source.assumptions)
