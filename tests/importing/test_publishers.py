"""Synthetic tables under real publishers' headings are read right, with no help."""

import numpy as np
import pytest

from hybrid import import_table
from hybrid.importing.any_table import read_any_table
from hybrid.importing.options import ReadOptions
from hybrid.importing.tables import import_file
from tests.importing.synthetic import LAYOUTS, Synthetic


def assert_read_right(imported, made):
    table, expect = imported.table, made.layout.get("expect", {})
    unplaced = expect.get("discrepancy", "")
    found = {
        name: getattr(table, name) for name in ("intermediate", "output", "exports", "imports")
    }
    wanted = {"intermediate": made.z, "output": made.output, "imports": made.total("m")}
    wanted["exports"] = made.total("" if unplaced else "e")
    demand, households = made.by_region("hc" + unplaced), made.by_region("h")
    if "regions" in made.layout:
        assert list(table.regions) == made.regions
    else:
        demand, households = demand[:, 0], households[:, 0]
        found |= {"outflows": table.outflows, "inflows": table.inflows}
        wanted |= {"outflows": made.total("o"), "inflows": made.total("f")}
        assert table.exports_combined == table.imports_combined == expect.get("combined", False)
    found |= {"final_demand": table.final_demand, "value_added": table.gross_value_added}
    wanted |= {"final_demand": demand, "value_added": made.total("wvp")}
    found["households"] = table.final_demand_kinds.get("households", 0 * households)
    wanted["households"] = households
    for kind, letter in (("wages", "w"), ("imported_inputs", "b"), ("product_taxes", "t")):
        found[kind] = table.value_added_kinds.get(kind, 0 * made.output)
        wanted[kind] = made.total(letter)
    assert [name for name in wanted if not np.array_equal(found[name], wanted[name])] == []
    for sector, (code, name) in zip(table.sectors, made.sectors, strict=True):
        assert sector in (name, f"{code} {name}") if name else sector.endswith(code)
    for fact in {"unit", "year"} & {*expect}:
        assert getattr(imported, fact) == expect[fact]


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize(("seed", "suffix"), [(0, "csv"), (1, "xlsx"), (2, "csv")])
def test_each_layout_gives_its_table(name, seed, suffix, save, tmp_path):
    made = Synthetic(LAYOUTS[name], seed)
    assert_read_right(import_file(save(tmp_path / f"a.{suffix}", made.cells), ReadOptions()), made)


def test_exports_to_an_unknown_partner_are_named_in_a_note(save, tmp_path):
    made = Synthetic(LAYOUTS["nisra"])
    made.cells[3] = [label.replace("to GB", "to the mainland") for label in made.cells[3]]
    path = save(tmp_path / "a.csv", made.cells)
    assert any("'Exports to the mainland'" in note for note in import_table(path).notes)
    (tmp_path / "words.toml").write_text('outflows = ["mainland"]', encoding="utf-8")
    told = import_table(path, words=tmp_path / "words.toml")
    assert_read_right(told, made)
    assert not any("foreign exports" in note for note in told.notes)


def test_one_of_our_headings_over_several_columns_is_no_duplicate(save, tmp_path):
    made = Synthetic(LAYOUTS["final-demand-by-region-alone"])
    table, _ = read_any_table(save(tmp_path / "a.csv", made.cells))
    np.testing.assert_array_equal(table.final_demand, made.by_region("c"))
