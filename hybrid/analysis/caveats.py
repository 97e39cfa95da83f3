"""What a reader should know of the table behind a figure."""

from hybrid.errors import listing
from hybrid.estimation.result import ESTIMATED, Estimate
from hybrid.sentences import Sentence
from hybrid.tables.leontief import AnyTable
from hybrid.tables.table import Table

_IS_ESTIMATED = Sentence(
    "This table is an estimate, not a published table.",
    ja="この表は、公表された表ではなく推計した表です。",
)
_UNBALANCED = Sentence(
    "The table's rows or columns miss their totals: the method {method} stopped short of its aim.",
    ja="推計方法 {method} の計算が収束していないため、表の行和または列和が合計と一致していません。",
)


def caveats(source: AnyTable | Estimate) -> tuple[str, ...]:
    """Whether the table balances, which tables were estimated, and what was assumed."""
    if isinstance(source, Estimate):
        short = () if source.converged else (_UNBALANCED(method=source.method),)
        return (*short, *source.notes)
    if isinstance(source, Table):
        return (_IS_ESTIMATED(),) if source.estimated else ()
    named = listing(source.estimated)
    return (*([ESTIMATED(regions=named)] if named else []), *source.assumptions)
