"""Synthetic tables under real publishers' headings are read right, with no help."""

from itertools import starmap

import numpy as np
import pytest

from hybrid import InputError, import_table
from hybrid.importing.any_table import read_any_table
from hybrid.importing.options import ReadOptions
from hybrid.importing.tables import read_file
from hybrid.text.vocabulary import built_in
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
    assert_read_right(
        read_file(save(tmp_path / f"a.{suffix}", made.cells), ReadOptions()).imported, made
    )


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


def test_a_total_that_heads_its_parts_is_told_from_the_largest_of_them(save, tmp_path):
    cells = [
        ["", "Farm", "Mill", "Final consumption", "Government", "Households", "Exports", "Output"],
        ["Farm", 1000.0, 3000.0, 9050.0, 50.0, 9000.0, 950.0, 14000.0],
        ["Mill", 2000.0, 1000.0, 7030.0, 30.0, 7000.0, 1970.0, 12000.0],
        ["Compensation of employees", 6040.0, 5030.0],
        ["Wages and salaries", 6000.0, 5000.0],
        ["Social contributions", 40.0, 30.0],
        ["Operating surplus", 4960.0, 2970.0],
    ]
    imported = import_table(save(tmp_path / "a.csv", cells))
    assert imported.reading["final_demand"] == "Government [E] + Households [F]"
    assert imported.reading["value_added"].startswith("Wages and salaries [row 5] + Social")


def sorted_by_label(cells):
    """A table of one label a line, as a pivot prints it."""
    header, *rows = cells
    order = [0, *sorted(range(1, len(header)), key=header.__getitem__)]
    return [[row[at] for at in order] for row in (header, *sorted(rows))]


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("name", ["eurostat-codes", "stats-nz", "icio-2023", "figaro-industries"])
def test_lines_sorted_by_their_labels(name, listed, save, tmp_path):
    made = Synthetic(LAYOUTS[name] | {"titles": []}, more=20)
    cells = sorted_by_label(made.cells)
    if listed:
        lines = ((row[0], zip(cells[0][1:], row[1:], strict=True)) for row in cells[1:])
        cells = [["row", "column", "value"], *([a, *cell] for a, row in lines for cell in row)]
    table = read_file(save(tmp_path / "a.csv", cells), ReadOptions()).imported.table
    expected = read_file(save(tmp_path / "b.csv", made.cells), ReadOptions()).imported.table
    order = [list(table.labels).index(label) for label in expected.labels]
    np.testing.assert_array_equal(table.intermediate[np.ix_(order, order)], made.z)
    np.testing.assert_array_equal(table.output[order], made.output)
    np.testing.assert_array_equal(table.imports[order], made.total("m"))
    np.testing.assert_array_equal(table.exports[order], made.total("e"))
    np.testing.assert_array_equal(table.gross_value_added[order], made.total("wvp"))
    assert table.final_demand_kinds["households"].sum() == made.total("h").sum()


def test_an_unknown_line_among_sorted_ones_is_asked_about(save, tmp_path):
    cells = sorted_by_label(Synthetic(LAYOUTS["stats-nz"] | {"titles": []}).cells)
    cells[0] = [label.replace("Gross fixed capital formation", "Gizmos") for label in cells[0]]
    with pytest.raises(InputError, match="which account is Gizmos"):
        import_table(save(tmp_path / "a.csv", cells))


def with_points(cells):
    return [
        [f"{c:_.0f}".replace("_", ".") if type(c) is float else c for c in row] for row in cells
    ]


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_the_sums_tell_that_points_set_off_thousands(delimiter, save, tmp_path):
    made = Synthetic(LAYOUTS["destatis"])
    path = save(tmp_path / "a.csv", with_points(made.cells), delimiter=delimiter)
    assert_read_right(import_table(path), made)


def test_points_stay_ambiguous_where_the_table_balances_either_way(save, tmp_path):
    cells = [
        ["", "Landbau", "Bau", "Haushalte", "Produktionswert"],
        ["Landbau", 1865.0, 3000.0, 9135.0, 14000.0],
        ["Bau", 2000.0, 1250.0, 8750.0, 12000.0],
        ["Wertschöpfung", 10135.0, 7750.0],
    ]
    with pytest.raises(InputError, match=r"'1\.865' is ambiguous"):
        import_table(save(tmp_path / "a.csv", with_points(cells), delimiter=";"))


def test_a_mark_for_no_figure_is_0_only_where_the_sums_agree(save, tmp_path):
    made = Synthetic(LAYOUTS["figaro-industries"])
    marked = [[":" if cell in ("", 0) else cell for cell in row] for row in made.cells]
    assert_read_right(read_file(save(tmp_path / "a.csv", marked), ReadOptions()).imported, made)
    made = Synthetic(LAYOUTS["eurostat-codes"])
    made.cells[2][3] = ":"
    with pytest.raises(InputError, match="row 3, column D: ':' is not a number"):
        import_table(save(tmp_path / "b.csv", made.cells))


def test_with_no_output_the_sums_say_nothing_of_a_mark_on_the_diagonal(save, tmp_path):
    cells = [
        ["", "Farm", "Mill", "Households"],
        ["Farm", "x", 30.0, 60.0],
        ["Mill", 20.0, 10.0, 70.0],
    ]
    with pytest.raises(InputError, match="row 2, column B: 'x' is not a number"):
        import_table(save(tmp_path / "a.csv", [*cells, ["Wages", 70.0, 60.0]]))


def test_a_last_sector_that_reads_like_an_account_is_paired_by_its_place(save, tmp_path):
    cells = [
        ["", "Farm", "Mill", "Machinery and equipment", "Households", "Output"],
        ["Farm", 10.0, 30.0, 5.0, 55.0, 100.0],
        ["Mill", 20.0, 10.0, 15.0, 75.0, 120.0],
        ["Machinery & equipment", 7.0, 3.0, 11.0, 69.0, 90.0],
        ["Wages", 63.0, 77.0, 59.0],
    ]
    assert import_table(save(tmp_path / "a.csv", cells)).table.output.tolist() == [100, 120, 90]


def test_coefficients_are_named_for_what_they_are(save, tmp_path):
    cells = [["", "Farm", "Mill"], ["Farm", 0.1, 0.35], ["Mill", 0.2, 0.15], ["Wages", 0.7, 0.5]]
    with pytest.raises(InputError, match="looks like coefficients"):
        import_table(save(tmp_path / "a.csv", cells))


def test_a_key_between_classifications_is_no_damaged_table(save, tmp_path):
    made = Synthetic(LAYOUTS["wales"])
    key = [[f"A{at // 4}", f"A{at // 4}", f"{at}" if at != 9 else "9-10"] for at in range(20)]
    sheets = {"table": made.cells, "key": [["group", "division", "class"], *key]}
    assert not any(
        "passed over" in n for n in import_table(save(tmp_path / "a.xlsx", sheets)).notes
    )


def test_regions_that_share_one_final_demand_are_refused_as_such(save, tmp_path):
    layout = LAYOUTS["region-codes"]
    made = Synthetic(layout | {"columns": [layout["columns"][0], "|Households = h", "|Total = X"]})
    with pytest.raises(InputError, match=r"has the regions 'R1'.*Households \[L\] does not say"):
        read_file(save(tmp_path / "a.csv", made.cells), ReadOptions())


@pytest.mark.parametrize(
    ("heading", "meaning"),
    [
        ("Household final consumption (incl. non-residents)", "households"),
        ("Consumo de los hogares residentes y no residentes", "households"),
        ("Non-resident households", "exports"),
        ("Exports to rest of Asia", "exports"),
        ("Exports to other EU member states", "exports"),
        ("Exports to other Gulf states", "exports"),
        ("Exports to other world regions", "exports"),
        ("Exports to rest of EU and world", "exports"),
        ("Exports to other Australian states", "outflows"),
        ("Exportations vers les autres provinces", "outflows"),
        ("Exportações para o restante do Brasil", "outflows"),
        ("Exports to rest of UK and rest of world", "exports_and_outflows"),
    ],
)
def test_a_column_goes_by_its_partner(heading, meaning):
    assert built_in().meaning("column", [heading]) == meaning


@pytest.mark.parametrize("name", ["destatis", "insee", "spanish-region", "statcan", "brazil"])
def test_output_and_the_totals_of_the_block_need_no_words(name, save, tmp_path):
    def renamed(at, entry):
        labels, _, formula = entry.rpartition("=")
        nonsense = "|" * labels.count("|") + f"Xyzzy {chr(97 + at)}"
        return f"{nonsense} ={formula}" if {"X", "Z"} & {*formula} else entry

    axes = {a: [*starmap(renamed, enumerate(LAYOUTS[name][a]))] for a in ("rows", "columns")}
    made = Synthetic(LAYOUTS[name] | axes, more=8)
    assert_read_right(import_table(save(tmp_path / "a.csv", made.cells)), made)


def test_rising_codes_do_not_make_a_table_sorted(save, tmp_path):
    regional = ["{region}_{code} = S", "{region}_HFCE = h", "{region}_Z = c1", "{region}_GFCF = c2"]
    layout = LAYOUTS["figaro-industries"] | {"columns": [[*regional, "{region}_EXPO = e"]]}
    layout |= {"sectors": [f"A{at}|" for at in range(10, 60)], "rows": [regional[:1], "VA = p"]}
    made = Synthetic(layout)
    assert_read_right(read_file(save(tmp_path / "a.csv", made.cells), ReadOptions()).imported, made)
