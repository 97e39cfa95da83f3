"""Tables with one line a cell."""

import numpy as np
import pytest

from hybrid import InputError, import_table
from tests.importing.test_layouts import names_only


def cells_of(made):
    (_, *columns), *rows = names_only(made.cells())
    return [
        [row, column, value]
        for row, *values in rows
        for column, value in zip(columns, values, strict=False)
        if value
    ]


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 1, 0)])
def test_a_list_reads_in_any_order_of_its_columns(order, economy, save, tmp_path):
    made = economy()
    lines = [[line[at] for at in order] for line in [["a", "b", "c"], *cells_of(made)]]
    table = import_table(save(tmp_path / "a.csv", [["単位：億円"], *lines])).table
    assert (table.sectors, table.unit) == (made.table.sectors, "億円")
    np.testing.assert_array_equal(table.intermediate, made.table.intermediate)
    np.testing.assert_array_equal(table.inflows, made.table.inflows)


def test_a_list_of_several_years(economy, save, same_table, tmp_path):
    made = {"2015": economy(1), "2020": economy(2)}
    lines = [[year, *line] for year, one in made.items() for line in cells_of(one)]
    path = save(tmp_path / "a.csv", [["year", "row", "column", "value"], *lines])
    same_table(import_table(path).table, made["2020"].table)
    same_table(import_table(path, year=2015).table, made["2015"].table)


def test_a_list_of_several_tables_is_refused(economy, save, tmp_path):
    lines = [[flow, *line] for flow in ("total", "domestic") for line in cells_of(economy())]
    with pytest.raises(InputError, match="listed twice, by 'flow'"):
        import_table(save(tmp_path / "a.csv", [["flow", "row", "column", "value"], *lines]))


def test_a_bad_figure_in_a_list_is_named_by_its_own_row(economy, save, tmp_path):
    lines = [["row", "column", "value"], *cells_of(economy())]
    lines[9][2] = "x"
    with pytest.raises(InputError, match="row 10, column C"):
        import_table(save(tmp_path / "a.csv", lines))
