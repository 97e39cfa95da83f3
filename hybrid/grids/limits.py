"""How large an input may be. Each limit is checked before the memory it guards is taken."""

from dataclasses import dataclass

from hybrid.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The most there may be of one thing."""

    most: int
    unit: str

    def check(self, amount: int, source: object) -> None:
        """Refuse ``amount`` if it is past the limit."""
        if amount > self.most:
            raise InputError(
                f"{source} is too large: it has at least {amount:,} {self.unit}, and the limit is "
                f"{self.most:,}. Remove what is not part of the table, or aggregate it."
            )


FILE_BYTES = Limit(2_000_000_000, "bytes")
UNPACKED_BYTES = Limit(2_000_000_000, "bytes when unpacked")
ROWS = Limit(5_000_000, "rows")
COLUMNS = Limit(20_000, "columns")
CELLS = Limit(150_000_000, "cells")
SHEET_CELLS = Limit(30_000_000, "cells between A1 and its last value")
PUBLISHED_CELLS = Limit(4_000_000, "cells to search for a table")
EXAMPLE_ROWS = Limit(10_000, "rows (regions times sectors)")
