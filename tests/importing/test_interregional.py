"""Synthetic interregional tables in the layouts of their publishers must give the same table."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid
from hybrid import InputError
from hybrid.importing.any_table import read_any_table
from hybrid.importing.tables import import_interregional

RELEASED = Path(__file__).parents[1] / "released" / "f63325a"


def make(seed=0, n=3, k=4):
    """Whole numbers: final demand of two kinds by destination, and value added of two."""
    rng = np.random.default_rng(seed)
    z, households, investment = (
        rng.integers(1, high, (n * k, width)).astype(float)
        for high, width in ((900, n * k), (9000, n), (5000, n))
    )
    exports, imports, wages = rng.integers(500, 3000, (3, n * k)).astype(float)
    output = z.sum(1) + households.sum(1) + investment.sum(1) + exports - imports
    return SimpleNamespace(**locals(), surplus=output - z.sum(0) - wages)


def sheet(rows, columns):
    """Cells from (labels, figures) of the rows, and the labels of the columns."""
    blank = [""] * len(rows[0][0])
    header = [[*blank, *level] for level in zip(*columns, strict=True)]
    return [*header, *([*labels, *map(float, figures)] for labels, figures in rows)]


def meti(t):
    """Codes and names of both; each region's columns together; and a region of them all."""
    regions = [*["北海道", "東北", "関東", "中部"][: t.n], "地域計"]
    sectors = ["農林水産業", "鉱業", "機械", "建設", "商業"][: t.k]
    own = np.repeat(np.eye(t.n), t.k, axis=0)
    parts = []
    for r in range(t.n):
        z, final = t.z[:, r * t.k : (r + 1) * t.k], [t.households[:, r], t.investment[:, r]]
        trade = [own[:, r] * t.exports, own[:, r] * -t.imports]
        parts.append(np.column_stack([z, z.sum(1), *final, sum(final), *trade]))
    top = np.column_stack([*parts, sum(parts), t.output])
    after = [
        "内生部門計",
        "民間消費支出",
        "総固定資本形成",
        "地域内最終需要計",
        "輸出",
        "（控除）輸入",
    ]

    def labels(region, names):
        return [
            (f"0{region + 1}", regions[region], f"{10 * i + 10}", x) for i, x in enumerate(names)
        ]

    def under(row):
        parts = [np.r_[part, part.sum(), np.zeros(5)] for part in row.reshape(t.n, t.k)]
        return np.r_[*parts, sum(parts)]

    blocks = [*top.reshape(t.n, t.k, -1), top.reshape(t.n, t.k, -1).sum(0)]
    rows = [
        pair
        for r, block in enumerate(blocks)
        for pair in zip(labels(r, [*sectors, after[0]]), [*block, block.sum(0)], strict=True)
    ]
    costs = ["雇用者所得", "営業余剰", "粗付加価値部門計", "地域内生産額"]
    figures = map(under, (t.wages, t.surplus, t.wages + t.surplus, t.output))
    rows += zip(labels(t.n, [*sectors, after[0], *costs])[-4:], figures, strict=True)
    columns = [label for r in range(t.n) for label in labels(r, sectors + after)]
    columns += labels(t.n, [*sectors, *after, costs[-1]])
    return [["平成17年地域間産業連関表"], ["単位：百万円"], *sheet(rows, columns)]


def icio(t, final="{region}_{kind}"):
    """One label for both, and a row of taxes for each country."""
    regions = ["AUS", "AUT", "CN1", "ROW"][: t.n]
    pairs = [(f"{r}_{s}",) for r in regions for s in ["01T02", "03", "C10T12", "D", "E"][: t.k]]
    uses = [(final.format(region=r, kind=kind),) for r in regions for kind in ("HFCE", "GFCF")]
    demand = np.stack([t.households, t.investment], axis=2).reshape(t.n * t.k, -1)
    top = np.column_stack([t.z, demand, t.exports, -t.imports, t.output])
    taxes = np.repeat(np.eye(t.n), t.k, axis=1) * t.surplus
    rows = [*zip(pairs, top, strict=True)]
    rows += [((f"{r}_TAXSUB",), row) for r, row in zip(regions, taxes, strict=True)]
    rows += [(("LABR",), t.wages), (("OUTPUT",), t.output)]
    return sheet(rows, [*pairs, *uses, ("EXPO",), ("IMPO",), ("TOTAL",)])


def icio_reversed(t):
    return icio(t, "{kind}_{region}")


def chinese(t):
    """Merged cells for the provinces and the groups, and a row of codes under the names."""
    regions = ["Beijing", "Inner Mongolia", "Hebei", "Tibet"][: t.n]
    sectors = ["Agriculture", "Coal mining", "Textile", "Public administration", "Other"][: t.k]
    pairs = [(r * (i == 0), s, f"0{i + 1}") for r in regions for i, s in enumerate(sectors)]
    kinds = [("Urban household consumption", "FU102"), ("Fixed capital formation", "FU201")]
    uses = [(r * (i == 0), *kind) for r in regions for i, kind in enumerate(kinds)]
    demand = np.stack([t.households, t.investment], axis=2).reshape(t.n * t.k, -1)
    final = demand.sum(1) + t.exports
    top = np.column_stack([t.z, t.z.sum(1), demand, t.exports, final, t.imports, t.output])
    rows = [*zip(pairs, top, strict=True), (("Total intermediate input", "", "TII"), t.z.sum(0))]
    rows += [(("Value added", "Compensation of employees", "VA001"), t.wages)]
    rows += [(("", "Operating surplus", "VA004"), t.surplus), (("Total input", "", "TI"), t.output)]
    ends = [("Export", "", "EX"), ("Total", "", "TFU"), ("Import", "", "IM"), ("Output", "", "GO")]
    columns = [*pairs, ("", "Total", "TIU"), *uses, *ends]
    groups = {0: "Intermediate use", len(pairs) + 1: "Final use"}
    return sheet(rows, [(groups.get(at, ""), *labels) for at, labels in enumerate(columns)])


def wiod(t):
    """The sector outermost, then the country, then a running number."""
    regions, sectors = ["AUS", "AUT", "BEL", "ROW"][: t.n], ["Crops", "Logs", "Fish", "Ore", "Food"]
    pairs = [(f"A0{i + 1}", s, r, i + 1) for r in regions for i, s in enumerate(sectors[: t.k])]
    kinds = [
        ("CONS_h", "Final consumption by households"),
        ("GFCF", "Gross fixed capital formation"),
    ]
    uses = [(*kind, r, 57 + i) for r in regions for i, kind in enumerate(kinds)]
    ends = [("EXP", "Exports", "TOT", 60), ("IMP", "Imports", "TOT", 61)]
    demand = np.stack([t.households, t.investment], axis=2).reshape(t.n * t.k, -1)
    down = [*pairs, ("LAB", "Wages", "TOT", 70), ("CAP", "Profits", "TOT", 71)]
    figures = [*np.column_stack([t.z, demand, t.exports, t.imports]), t.wages, t.surplus]
    rows = [((*labels[:3], f"r{labels[3]}"), v) for labels, v in zip(down, figures, strict=True)]
    return sheet(rows, [(*labels[:3], f"c{labels[3]}") for labels in (*pairs, *uses, *ends)])


@settings(max_examples=50)
@given(
    layout=st.sampled_from([meti, icio, icio_reversed, chinese, wiod]),
    seed=st.integers(0, 1000),
    n=st.integers(2, 4),
    k=st.integers(2, 5),
)
def test_each_publishers_layout_gives_the_table(layout, seed, n, k, save, scratch):
    t = make(seed, n, k)
    table = import_interregional(save(scratch / "a.csv", layout(t))).table
    assert (len(table.regions), len(table.sectors)) == (n, k)
    found = {name: getattr(table, name) for name in ("exports", "imports", "output")}
    found |= table.final_demand_kinds | {"z": table.intermediate}
    found["wages"] = table.value_added_kinds["wages"]
    np.testing.assert_equal(found, {name: getattr(t, name) for name in found})
    np.testing.assert_array_equal(table.final_demand, t.households + t.investment)
    np.testing.assert_array_equal(table.value_added, t.wages + t.surplus)


def test_labels_unit_and_year(save, tmp_path):
    t = make()
    path = save(tmp_path / "a.xlsx", meti(t))
    imported = import_interregional(path, unit="億円", sectors={"鉱業": "製造", "機械": "製造"})
    table = imported.table
    assert (table.regions, table.unit, imported.year) == (("北海道", "東北", "関東"), "億円", 2005)
    assert table.sectors == ("農林水産業", "製造", "建設")
    assert table.final_demand_kinds["households"].sum() == pytest.approx(t.households.sum() / 100)
    oecd = import_interregional(save(tmp_path / "b.csv", icio(t))).table
    assert (oecd.regions, oecd.sectors) == (("AUS", "AUT", "CN1"), ("01T02", "03", "C10T12", "D"))


def test_imports_by_buyer_and_a_discrepancy(save, tmp_path):
    t = make()
    cells = chinese(t)
    cells[1][-2], cells[3][-2] = "Others", "ERR"
    cells[-2][1:3] = ["Import", "IM"]
    for row in cells[4 : 4 + len(t.z)]:
        row[-2] *= -1
    imported = import_interregional(save(tmp_path / "a.csv", cells))
    table, own = imported.table, np.repeat(np.eye(t.n), t.k, axis=0)
    np.testing.assert_array_equal(table.gross_value_added, t.wages)
    np.testing.assert_array_equal(
        table.final_demand_kinds["discrepancy"], own * -t.imports[:, None]
    )
    assert any("each seller's own" in note for note in imported.notes)


def test_sectors_that_a_region_spells_otherwise_or_lacks(save, tmp_path):
    t = make(k=5)
    cells = chinese(t)
    cells[2][9] = cells[10][1] = "Coal"
    imported = import_interregional(save(tmp_path / "a.csv", cells))
    np.testing.assert_array_equal(imported.table.intermediate, t.z)
    assert "'Coal' was taken to be the sector 'Coal mining'" in imported.notes[0]
    for values in (t.z, t.z.T, t.households, t.investment, t.exports, t.imports, t.wages):
        values[6] = 0
    t.output = t.z.sum(1) + (t.households + t.investment).sum(1) + t.exports - t.imports
    t.surplus = t.output - t.z.sum(0) - t.wages
    cells = [row[:9] + row[10:] for at, row in enumerate(chinese(t)) if at != 10]
    imported = import_interregional(save(tmp_path / "a.csv", cells))
    np.testing.assert_array_equal(imported.table.intermediate, t.z)
    assert "lack the sectors 'Coal mining'" in imported.notes[0]


def test_final_demand_must_name_its_region(save, tmp_path):
    t = make()
    cells = icio(t)
    cells[0][-3] = "Government"
    with pytest.raises(InputError, match=r"Government \[T\] does not say in which"):
        import_interregional(save(tmp_path / "a.csv", cells))


def test_a_wrong_cell_is_named_by_region_and_sector(save, tmp_path):
    cells = icio(make())
    cells[6][2] += 5000
    with pytest.raises(InputError, match=r"row 'AUT 03'.*\+5,000"):
        import_interregional(save(tmp_path / "a.csv", cells))


def test_a_guess_names_an_unknown_account_in_every_region(save, tmp_path):
    t = make()
    cells = icio(t)
    cells[0] = [label.replace("GFCF", "XYZ") for label in cells[0]]
    path = save(tmp_path / "a.csv", cells)
    with pytest.raises(InputError, match="which account is XYZ") as refusal:
        import_interregional(path)
    table = import_interregional(path, layout=refusal.value.save_guess(tmp_path)).table
    np.testing.assert_array_equal(table.final_demand, t.households + t.investment)


def test_sectors_repeated_for_head_offices_are_no_regions(economy, save, tmp_path):
    made = economy()
    cells = made.cells(names=["農業", "製造業", "商業"] * 2)
    groups = ["財・サービス"] * 3 + ["本社"] * 3
    down = ["", "", *groups, *[""] * len(made.rows)]
    rows = ([group, *row] for group, row in zip(down, cells, strict=True))
    table = hybrid.import_table(save(tmp_path / "a.csv", [["", "", "", *groups], *rows])).table
    assert table.sectors[::3] == ("01 農業", "31 農業")
    np.testing.assert_array_equal(table.intermediate, made.table.intermediate)


def test_each_reader_refuses_the_other_kind(economy, save, tmp_path):
    with pytest.raises(InputError, match="is an interregional table, of 'AUS'"):
        hybrid.import_table(save(tmp_path / "a.csv", icio(make())))
    with pytest.raises(InputError, match="one region's table"):
        import_interregional(save(tmp_path / "b.csv", economy().cells()))


def assert_same_figures(read, table):
    assert (read.regions, read.sectors) == (table.regions, table.sectors)
    for name in ("intermediate", "final_demand", "exports", "imports", "value_added", "output"):
        np.testing.assert_allclose(getattr(read, name), getattr(table, name), rtol=1e-14)


def test_our_own_workbooks_read_back(tmp_path):
    released = hybrid.read_interregional(RELEASED / "result")
    assert_same_figures(read_any_table(RELEASED / "result.xlsx")[0], released)
    table = hybrid.estimate(hybrid.read_case("example:3x2")).table
    hybrid.write_workbook(table, tmp_path / "a.xlsx")
    read = import_interregional(tmp_path / "a.xlsx").table
    assert_same_figures(read, table)
    assert (read.unit, [*read.value_added_kinds]) == (table.unit, [*table.value_added_kinds])


def test_a_published_table_serves_the_other_commands(save, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t = make()
    save(tmp_path / "meti.xlsx", meti(t))
    save(tmp_path / "later.xlsx", meti(make(1)))
    save(tmp_path / "made.csv", [["region", "sector", "amount"], ["東北", "建設", 100.0]])
    for command in (
        "import meti.xlsx --out table",
        "split meti.xlsx --out case",
        "split table --out case2",
        "impact table --production made.csv --consumption 0.7 --out effects",
        "impact meti.xlsx --production made.csv --out effects2",
        "update table --totals-of later.xlsx --out updated",
        "export table --out table.xlsx",
    ):
        done = cli(*command.split())
        assert done.code == 0, (command, done.err)
    np.testing.assert_array_equal(hybrid.read_truth("case").output.sum(), t.output.sum())
    np.testing.assert_array_equal(import_interregional("table.xlsx").table.intermediate, t.z)


@pytest.mark.parametrize("by_region", [False, True])
@pytest.mark.parametrize("before", ["内生部門計", "雇用者所得"])
def test_rows_of_scrap_close_the_columns_and_are_no_value_added(by_region, before, save, tmp_path):
    t = make()
    paper, metal = np.random.default_rng(2).integers(-90, 60, (2, t.n * t.k)).astype(float)
    t.surplus = t.surplus - paper - metal
    cells = meti(t)

    def row(labels, name, figures):
        parts = [np.r_[part, part.sum(), np.zeros(5)] for part in figures.reshape(t.n, t.k)]
        return [*labels[:2], str(900 + len(name)), name, *map(float, np.r_[*parts, sum(parts)])]

    for region in range(t.n, -1 if by_region else t.n - 1, -1):
        own = [at for at, line in enumerate(cells) if line[:1] == [f"0{region + 1}"]]
        at = next((at for at in own if cells[at][3] == before), own[-1] + 1)
        held = np.repeat(np.eye(t.n)[region], t.k) if region < t.n else 1
        labels = cells[own[0]]
        cells[at:at] = [row(labels, "古紙", paper * held), row(labels, "金属屑", metal * held)]
    table = import_interregional(save(tmp_path / "a.csv", cells)).table
    np.testing.assert_array_equal(table.intermediate, t.z)
    np.testing.assert_array_equal(table.value_added_kinds["scrap"], paper + metal)
    np.testing.assert_array_equal(table.gross_value_added, t.wages + t.surplus)
