"""The work on a sheet is bounded by the table that it could hold. The sheets are synthetic."""

import numpy as np
import pandas as pd
import pytest

from hybrid import InputError, import_table
from hybrid.importing.detect import pairing


def figures(*shape):
    return np.random.default_rng(1).lognormal(5, 2, shape).round()


@pytest.fixture
def searched(monkeypatch):
    """How many lines each search for sums, whose cost is quadratic, was given."""
    counts, find_sums = [0], pairing.find_sums

    def counting(lines, *others):
        counts.append(len(lines))
        return find_sums(lines, *others)

    monkeypatch.setattr(pairing, "find_sums", counting)
    return counts


def test_a_list_with_regions_across_is_refused_as_a_list(searched, tmp_path):
    regions, sectors = [f"r{i}" for i in range(10)], [f"s{i}" for i in range(20)]
    keys = pd.MultiIndex.from_product([sectors, sectors, regions], names=["from", "to", "region"])
    pd.DataFrame(figures(4000, 10), keys, regions).to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match="'s0' and 's0' is listed twice, by 'region'"):
        import_table(tmp_path / "a.csv")
    assert max(searched) < 1100


@pytest.mark.parametrize(
    ("rows", "columns", "said"), [(3000, 0, "from row 10"), (0, 3000, "from column A")]
)
def test_a_table_is_read_before_thousands_of_other_lines(rows, columns, said, searched, tmp_path):
    cells = figures(4 + rows, 4 + columns)
    cells[:4, :4] = [[10, 30, 65, 105], [20, 15, 70, 105], [75, 60, 0, 0], [105, 105, 0, 0]]
    down = ["farm", "mill", "Wages", "Output", *(f"item {i}" for i in range(rows))]
    across = ["farm", "mill", "Households", "Output", *(f"use {i}" for i in range(columns))]
    pd.DataFrame(cells, down, across).to_csv(tmp_path / "a.csv")
    imported = import_table(tmp_path / "a.csv")
    assert imported.table.final_demand.tolist() == [65, 70]
    assert any(said in note for note in imported.notes)
    assert max(searched) < 1100
