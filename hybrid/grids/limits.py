"""How large an input may be. Each limit is checked before the memory it guards is taken."""

from dataclasses import dataclass

import numpy as np

from hybrid.errors import InputError
from hybrid.text.wording import amount


@dataclass(frozen=True)
class Limit:
    """The most there may be of one thing."""

    most: int
    unit: str

    def check(self, count: int, source: object) -> None:
        """Refuse ``count`` if it is past the limit."""
        if count > self.most:
            raise InputError(
                f"{source} is too large: it has at least {count:,} {self.unit}, and the limit is "
                f"{self.most:,}. Remove what is not part of the table, or aggregate it."
            )


def require_memory(rows: int, source: object) -> None:
    """Refuse now a square table that the system would not grant the memory for later."""
    try:
        np.empty((rows, rows))  # never touched, so it costs no time
    except (MemoryError, ValueError):
        raise InputError(
            f"{source} has {rows:,} rows, so its table needs {amount(8e-9 * rows**2, 2)} GB of "
            "memory more, which is not free. Merge sectors or regions with hybrid aggregate."
        ) from None


FILE_BYTES = Limit(2_000_000_000, "bytes")
UNPACKED_BYTES = Limit(2_000_000_000, "bytes when unpacked")
ROWS = Limit(5_000_000, "rows")
COLUMNS = Limit(20_000, "columns")
CELLS = Limit(150_000_000, "cells")
SHEET_CELLS = Limit(32_000_000, "cells between A1 and its last value")
EXAMPLE_ROWS = Limit(10_000, "rows (regions times sectors)")
