"""Synthetic tables in the layouts of real prefectures must all give the same table."""

from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import InputError, import_table

WIDE = str.maketrans("0123456789", "０１２３４５６７８９")


def titled(cells):
    unit = [""] * (len(cells[1]) - 1) + ["（単位：百万円）"]
    return [
        ["令和2年 架空県産業連関表"],
        ["", "", "", "取引基本表（生産者価格評価）"],
        [],
        unit,
        *cells,
    ]


def indented(cells):
    return [["", "", *row] for row in cells]


def with_footnotes(cells):
    return [
        *cells,
        [],
        ["（注）四捨五入のため計が合わない。"],
        ["", "（参考）従業者数", 12.0, 30.0],
    ]


def printed_numbers(cells):
    def show(cell):
        if not isinstance(cell, float):
            return cell
        return "－" if cell == 0 else f"{'△' * (cell < 0)}{abs(cell):,.0f}".translate(WIDE)

    return [[show(cell) for cell in row] for row in cells]


def blank_zeros(cells):
    return [["" if cell == 0 else cell for cell in row] for row in cells]


def broken_labels(cells):
    names = [f"{name[:2]}\n{name[2:]}" for name in cells[1]]
    return [cells[0], names, *([row[0], "　".join(row[1]), *row[2:]] for row in cells[2:])]


def fragments(cells):
    pieces = [[name[start:stop] for name in cells[1]] for start, stop in ((0, 4), (4, 7), (7, 99))]
    return [cells[0], *pieces, *cells[2:]]


def fragments_beside_a_corner(cells):
    cells = fragments(cells)
    return [*cells[:3], ["コード", "部門名", *cells[3][2:]], *cells[4:]]


def names_only(cells):
    return [row[1:] for row in cells[1:]]


def names_before_codes(cells):
    return [[row[1], row[0], *row[2:]] for row in (cells[1], cells[0], *cells[2:])]


def numeric_codes(cells):
    codes = [float(code) if code else "" for code in cells[0]]
    return [codes, cells[1], *([float(row[0]), *row[1:]] for row in cells[2:])]


def codes_across_only(cells):
    stop = cells[1].index("内生部門計")
    return [["", "", *cells[0][2:stop], *cells[1][stop:]], *cells[2:]]


def code_and_name_in_one(cells):
    header = [f"{code} {name}" for code, name in zip(cells[0][2:], cells[1][2:], strict=True)]
    return [["部門", *header], *([row[0] + row[1], *row[2:]] for row in cells[2:])]


def spacer_column(cells):
    return [[*row[:2], "", *row[2:]] for row in cells]


def labels_on_both_sides(cells):
    width = len(cells[1])
    return [[*row, *[""] * (width - len(row)), row[1], row[0]] for row in cells]


def merged_groups(cells):
    """Groups in outer cells, and the output's heading merged up into them."""
    stop = cells[1].index("内生部門計")
    groups = ["", "", "中間需要", *[""] * (stop - 2), "最終需要"]
    groups += [""] * (len(cells[1]) - len(groups) - 1) + [cells[1][-1]]
    header = [groups, [*cells[0][:-1], ""], [*cells[1][:-1], ""]]
    outer = {2: "中間投入", stop + 1: "粗付加価値"}
    body = [[outer.get(at, ""), *row] for at, row in enumerate(cells[:-1])][2:]
    return [*(["", *row] for row in header), *body, [cells[-1][1], "", "", *cells[-1][2:]]]


def annotated(cells):
    marks = {
        "内生部門計": "①",
        "県内最終需要計": "②",
        "県内需要合計": "③＝①＋②",
        "県内生産額": " (A)+(B)",
    }
    return [cells[0], [name + marks.get(name, "") for name in cells[1]], *cells[2:]]


def paths(cells):
    stop = cells[1].index("内生部門計")

    def path(at, groups, code, name):
        return f"{groups[at > stop]}／A{code}／{name}（百万円）"

    pairs = list(enumerate(zip(*cells[:2], strict=True)))[2:]
    header = [path(at, ("中間需要", "最終需要"), *pair) for at, pair in pairs]
    body = [[path(at, ("中間投入", "粗付加価値"), *r[:2]), *r[2:]] for at, r in enumerate(cells)]
    return [["部門", *header], *body[2:]]


def two_bands(cells):
    return [*(row[:6] for row in cells), [], *([*row[:2], *row[6:]] for row in cells)]


def as_coefficients(cells, width):
    return [[c / 1e5 if isinstance(c, float) else c for c in row[:width]] for row in cells]


def coefficients_beneath(cells):
    shares = as_coefficients(cells, 9)
    return [*cells, [], ["投入係数表"], *shares]


def coefficients_above(cells):
    stop = cells[1].index("内生部門計") + 1
    shares = as_coefficients(cells, stop)
    return [["投入係数表"], *shares, [], ["取引基本表"], *cells]


def remarks(cells):
    def remark(at):
        return {1: "備考", 3: "推計値"}.get(at, "")

    stop = cells[1].index("内生部門計") + 1
    return [[*row[:stop], remark(at), *row[stop:]] for at, row in enumerate(cells)]


def coefficients_beside(cells):
    width = len(cells[1]) + 1
    shares = as_coefficients(cells, 9)
    return [[*a, *[""] * (width - len(a)), *b] for a, b in zip(cells, shares, strict=True)]


def header_repeated(cells):
    return [*cells[:5], *cells[:2], *cells[5:]]


def columns_reversed(cells):
    stop = cells[1].index("内生部門計")
    return [[*row[:2], *row[2:stop][::-1], *row[stop:]] for row in cells]


def inner_subtotal(cells):
    def add(row, at):
        return ["", "財・サービス内生部門計"][at] if at < 2 else row[2] + row[3]

    cells = [[*row[:4], add(row, at), *row[4:]] for at, row in enumerate(cells)]
    total = [a + b for a, b in zip(cells[2][2:], cells[3][2:], strict=True)]
    return [*cells[:4], ["", "財・サービス内生部門計", *total], *cells[4:]]


def serial_numbers(cells):
    across = ["", "", "", *map(str, range(1, len(cells[1]) - 1))]
    down = ["", "", *map(str, range(1, len(cells) - 1))]
    return [across, *([number, *row] for number, row in zip(down, cells, strict=True))]


def codes_under_groups(cells):
    return [["", "", "中間需要"], *codes_across_only(cells)]


def bracketed_codes(cells):
    header = [f"({code}){name}" for code, name in zip(cells[0][2:], cells[1][2:], strict=True)]
    return [["", *header], *([f"（{row[0]}）{row[1]}", *row[2:]] for row in cells[2:])]


def trade_under_groups(cells):
    groups = {"輸出": "移輸出", "移出": "移輸出"}
    groups |= dict.fromkeys(["（控除）輸入", "（控除）関税", "（控除）移入"], "（控除）移輸入")
    upper = [groups.get(name, name) for name in cells[1]]
    return [cells[0], upper, [name * (name in groups) for name in cells[1]], *cells[2:]]


def as_published(cells):
    return cells


HEADINGS = [
    as_published,
    broken_labels,
    fragments,
    fragments_beside_a_corner,
    names_only,
    names_before_codes,
    numeric_codes,
    codes_across_only,
    code_and_name_in_one,
    spacer_column,
    labels_on_both_sides,
    merged_groups,
    annotated,
    paths,
    two_bands,
    coefficients_beneath,
    coefficients_above,
    coefficients_beside,
    remarks,
    header_repeated,
    columns_reversed,
    inner_subtotal,
    serial_numbers,
    codes_under_groups,
    bracketed_codes,
    trade_under_groups,
]
SURROUNDINGS = [printed_numbers, blank_zeros, titled, with_footnotes, indented]


@pytest.mark.parametrize("layout", HEADINGS + SURROUNDINGS)
def test_layout_gives_the_table(layout, economy, save, same_table, tmp_path):
    made = economy()
    same_table(import_table(save(tmp_path / "a.csv", layout(made.cells()))).table, made.table)


@settings(max_examples=80)
@given(
    seed=st.integers(0, 10_000),
    k=st.integers(3, 9),
    headings=st.sampled_from(HEADINGS),
    around=st.sets(st.sampled_from(SURROUNDINGS)),
    place=st.sampled_from("都道府県市"),
    encoding=st.sampled_from(["utf-8-sig", "cp932", "utf-16"]),
    delimiter=st.sampled_from(",;\t"),
)
def test_layouts_combine(
    seed, k, headings, around, place, encoding, delimiter, economy, save, same_table, scratch
):
    made = economy(seed, k)
    cells = headings(made.cells())
    for change in sorted(around, key=SURROUNDINGS.index):
        cells = change(cells)
    cells = [[c.replace("県", place) if isinstance(c, str) else c for c in row] for row in cells]
    path = save(scratch / "a.csv", cells, encoding=encoding, delimiter=delimiter)
    same_table(import_table(path).table, made.table)


@settings(max_examples=100)
@given(data=st.data())
def test_damage_gives_our_error_or_a_table_that_balances(data, economy, save, scratch):
    made = economy(k=4)
    cells = [list(row) for row in data.draw(st.sampled_from(HEADINGS))(made.cells())]
    junk = st.sampled_from(["", "x", "計", "県内生産額", "輸出", "鉱業", "1e999", "01", '"', 7e4])
    for _ in range(data.draw(st.integers(1, 4))):
        row, column = data.draw(st.integers(0, len(cells) - 1)), data.draw(st.integers(0, 26))
        kind = data.draw(st.sampled_from(["cell", "row", "column", "cut"]))
        if kind == "cell":
            cells[row][column : column + 1] = [data.draw(junk)]
        elif kind == "column":
            cells = [[*line[:column], *line[column + 1 :]] for line in cells]
        else:
            cells = [*cells[:row], *(cells[row + 1 :] if kind == "row" else [])] or [[]]
    with suppress(InputError):
        table = import_table(save(scratch / "b.csv", cells)).table
        assert np.abs([table.row_imbalance, table.column_imbalance]).max() < 30


@pytest.mark.parametrize("layout", [coefficients_beneath, coefficients_beside])
def test_a_rising_first_row_is_not_taken_for_codes(layout, economy, save, same_table, tmp_path):
    made = economy(seed=1, k=3)
    path = save(tmp_path / "a.csv", layout(made.cells()))
    same_table(import_table(path).table, made.table)


def test_full_width_amounts_are_not_taken_for_headings(economy, save, same_table, tmp_path):
    made = economy(seed=1000, k=3)
    path = save(tmp_path / "a.csv", printed_numbers(merged_groups(made.cells())))
    same_table(import_table(path).table, made.table)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_workbook_formats(suffix, economy, save, same_table, tmp_path):
    made = economy()
    imported = import_table(save(tmp_path / f"a.{suffix}", titled(numeric_codes(made.cells()))))
    same_table(imported.table, made.table)
    assert imported.unit == "百万円"


def only(lines, *dropped, **renamed):
    return {renamed.get(name, name): v for name, v in lines.items() if name not in dropped}


SEPARATE = ("輸出", "移出", "（控除）輸入", "（控除）関税", "（控除）輸入計", "（控除）移入")


@pytest.mark.parametrize(
    "words",
    [
        ("移輸出", "（控除）移輸入"),
        ("輸移出計", "輸移入計"),
        ("移（輸）出", "移、輸入"),
        ("Exports (foreign and domestic)", "Imports (incl. interregional)"),
    ],
)
@pytest.mark.parametrize("duty_apart", [False, True])
def test_combined_trade(words, duty_apart, economy, save, same_table, tmp_path):
    made = economy()
    table, columns = made.table, dict(made.columns)
    if duty_apart:
        columns["（控除）移輸入計"] = columns["（控除）移輸入計"] - columns["（控除）関税"]
    dropped = set(SEPARATE) - {"（控除）関税"} if duty_apart else SEPARATE
    columns = only(
        columns, *dropped, **dict(zip(["移輸出計", "（控除）移輸入計"], words, strict=True))
    )
    expected = replace(
        table,
        exports=table.exports + table.outflows,
        imports=table.imports + table.inflows,
        outflows=[],
        inflows=[],
        exports_combined=True,
        imports_combined=True,
    )
    same_table(import_table(save(tmp_path / "a.csv", made.cells(columns))).table, expected)


def insert(lines, before, name, values):
    items = list(lines.items())
    at = list(lines).index(before)
    return dict([*items[:at], (name, values), *items[at:]])


PARTS = ("家計外消費支出（列）", "民間消費支出", "県内総固定資本形成", "在庫純増")
ACCOUNT_STYLES = {
    "totals without 計": lambda c, r: (
        only(c, **{"移輸出計": "移輸出", "（控除）移輸入計": "移輸入"}),
        r,
    ),
    "regional trade as a remainder": lambda c, r: (only(c, "移出", "（控除）移入"), r),
    "foreign trade as a remainder": lambda c, r: (only(c, *SEPARATE[:1], *SEPARATE[2:5]), r),
    "deductions shown positive": lambda c, r: tuple(
        {n: -v if "控除" in n else v for n, v in lines.items()} for lines in (c, r)
    ),
    "totals alone": lambda c, r: (
        only(c, *PARTS, "（控除）輸入", "（控除）関税"),
        {n: v for n, v in r.items() if n.endswith(("計", "額"))},
    ),
    "final demand with exports inside": lambda c, r: (only(c, *PARTS, "県内最終需要計"), r),
    "no totals": lambda c, r: tuple(
        {n: v for n, v in lines.items() if not n.endswith(("計", "額"))} for lines in (c, r)
    ),
    "a subtotal that does not say so": lambda c, r: (
        insert(only(c, "県内最終需要計"), PARTS[2], "消費", c[PARTS[0]] + c[PARTS[1]]),
        r,
    ),
    "a subtotal before its parts": lambda c, r: (
        insert(only(c, "県内最終需要計"), PARTS[2], "投資", c[PARTS[2]] + c[PARTS[3]]),
        r,
    ),
    "one line for reference on both axes": lambda c, r: (
        {**c, "県内総生産": c["最終需要部門計"]},
        {**r, "県内総生産": r["粗付加価値部門計"]},
    ),
    "an adjustment among the exports": lambda c, r: (
        insert(
            insert({**c, "輸出": c["輸出"] - 40}, "移出", "調整項", c["輸出"] * 0 + 40),
            "移出",
            "輸出計",
            c["輸出"],
        ),
        r,
    ),
    "a total that no heading tells": lambda c, r: (only(c, 県内需要合計="Regional demand"), r),
    "English for the block's total and for output": lambda c, r: tuple(
        only(lines, 内生部門計="Intermediate use", 県内生産額="Prefectural production")
        for lines in (c, r)
    ),
    "lines for reference": lambda c, r: (
        {**c, "県内総生産（支出側）": c["輸出"]},
        insert(r, "県内生産額", "県内純生産（要素費用）", r["雇用者所得"]),
    ),
}


@pytest.mark.parametrize("style", ACCOUNT_STYLES)
def test_accounts_are_counted_once(style, economy, save, same_table, tmp_path):
    made = economy()
    cells = made.cells(*ACCOUNT_STYLES[style](made.columns, made.rows))
    same_table(import_table(save(tmp_path / "a.csv", cells)).table, made.table)


@pytest.mark.parametrize(
    "words",
    [
        ("移出（輸出を除く）", "移入（輸入を除く）"),
        ("Inter-regional exports", "Interstate imports"),
        ("Exports (domestic)", "Rest of UK imports"),
        ("Shipments to other prefectures", "In-flow"),
        ("Outflows (exports to other regions)", "Shipments from the rest of Japan"),
    ],
)
def test_interregional_trade_is_told_from_foreign(words, economy, save, same_table, tmp_path):
    made = economy()
    names = dict(zip(["移出", "（控除）移入"], words, strict=True))
    columns = only(
        made.columns,
        "移輸出計",
        "（控除）移輸入計",
        輸出="Exports to the rest of the world",
        **names,
    )
    same_table(import_table(save(tmp_path / "a.csv", made.cells(columns))).table, made.table)


def test_a_last_sector_spelt_in_two_ways_is_not_value_added(economy, save, same_table, tmp_path):
    made = economy()
    cells = made.cells(only(made.columns, "内生部門計"), only(made.rows, "内生部門計"))
    cells[1][1 + made.k] = "その他"
    same_table(import_table(save(tmp_path / "a.csv", names_only(cells))).table, made.table)


def test_a_transposed_table_is_refused(economy, save, tmp_path):
    cells = list(zip_longest(*economy().cells(), fillvalue=""))
    with pytest.raises(InputError, match="'雇用者所得' heads a column"):
        import_table(save(tmp_path / "a.csv", cells))


def test_english_headings_and_sectors_that_sound_like_accounts(economy, save, same_table, tmp_path):
    made = economy()
    names = ["Farming", "Production", "Import agents", "Tax advice", "Government", "Households"]
    columns = [
        *("Total intermediate demand", "Consumption outside households", "Private consumption"),
        *("Gross fixed capital formation", "Increase in stocks", "Total domestic final demand"),
        *("Total domestic demand", "Exports", "Exports to other regions", "Exports and outflows"),
        *("Total final demand", "Total demand", "(less) Imports", "(less) Custom duties"),
        *("(less) Total imports", "(less) Inflows", "Imports and inflows"),
        *("Total of final demand sectors", "Domestic production (gross outputs)"),
    ]
    rows = [
        *("Total of intermediate sectors", "Consumption outside households (row)"),
        *("Compensation of employees", "Operating surplus", "(less) Subsidies"),
        *("Gross value added", "Total output"),
    ]
    cells = made.cells(
        dict(zip(columns, made.columns.values(), strict=True)),
        dict(zip(rows, made.rows.values(), strict=True)),
        names,
    )
    imported = import_table(save(tmp_path / "a.csv", [["Millions of yen"], *cells]))
    same_table(imported.table, replace(made.table, sectors=names))
    assert imported.unit == "million yen"


@pytest.mark.parametrize("at", [0, 2, 5])
@pytest.mark.parametrize("layout", [as_published, names_only])
def test_a_sector_spelt_in_two_ways_is_reported(at, layout, economy, save, same_table, tmp_path):
    made = economy()
    cells = made.cells()
    cells[1][2 + at] = "別の綴り"
    imported = import_table(save(tmp_path / "a.csv", layout(cells)))
    same_table(imported.table, made.table)
    assert any("別の綴り" in note for note in imported.notes)


def test_repeated_names_are_told_apart_by_code(economy, save, tmp_path):
    cells = economy(k=4).cells(names=["農業", "商業", "本社", "商業"])
    sectors = import_table(save(tmp_path / "a.csv", cells)).table.sectors
    assert sectors == ("農業", "06 商業", "本社", "31 商業")


def test_a_rectangular_table_is_refused(economy, save, tmp_path):
    cells = economy().cells()
    cells.insert(4, ["07", "砂利", *cells[3][2:]])
    with pytest.raises(InputError, match=r"7 rows and 6 columns.*'砂利'"):
        import_table(save(tmp_path / "a.csv", cells))


@pytest.mark.parametrize(
    ("row", "column", "place"), [(2, 2, "row 3, column C"), (5, 10, "row 6, column K")]
)
def test_text_in_a_number_cell_is_named(row, column, place, economy, save, tmp_path):
    cells = economy().cells()
    cells[row][column] = "秘匿"
    with pytest.raises(InputError, match=rf"a\.csv, {place}.*'秘匿'"):
        import_table(save(tmp_path / "a.csv", cells))


def test_a_missing_value_is_not_zero(economy, save, tmp_path):
    cells = economy().cells()
    cells[3][3] = "n/a"
    with pytest.raises(InputError, match="'n/a' is not a number"):
        import_table(save(tmp_path / "a.csv", cells))


def test_rounding_passes_and_a_wrong_cell_does_not(economy, save, tmp_path):
    cells = economy().cells()
    cells[3][4] += 2
    assert import_table(save(tmp_path / "a.csv", cells)).largest_imbalance == 2
    cells[3][4] += 498
    with pytest.raises(InputError, match=r"row '鉱業'.*\+500"):
        import_table(save(tmp_path / "a.csv", cells))
    misses = import_table(tmp_path / "a.csv", accept_unbalanced=True).imbalances
    assert sorted(misses[["line", "sector", "imbalance"]].to_numpy().tolist()) == [
        ["column", "飲食料品", 500],
        ["row", "鉱業", 500],
    ]


def test_sheets_at_different_detail(economy, save, same_table, tmp_path):
    coarse, fine = economy(k=3), economy(k=8)
    shares = as_coefficients(fine.cells(), 10)
    sheets = {"目次": [["目次"]], "3部門": coarse.cells(), "8部門": fine.cells(), "係数": shares}
    path = save(tmp_path / "a.xlsx", sheets)
    with pytest.raises(InputError, match=r"'3部門' \(3 sectors\), '8部門' \(8 sectors\)\. Choose"):
        import_table(path)
    same_table(import_table(path, sheet="３部門").table, coarse.table)
    same_table(import_table(path, detail=7).table, fine.table)
    with pytest.raises(InputError, match="Did you mean '8部門'"):
        import_table(path, sheet="8部門表")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_tables_stacked_on_one_sheet(suffix, economy, save, same_table, tmp_path):
    coarse, fine = economy(1, 3), economy(2, 8)
    cells = [["単位：億円"], *coarse.cells(), [], ["単位：百万円"], *fine.cells()]
    path = save(tmp_path / f"a.{suffix}", cells)
    first, chosen = import_table(path), import_table(path, detail=8)
    same_table(first.table, coarse.table)
    assert "8 sectors stands further down" in first.notes[-1]
    same_table(chosen.table, fine.table)
    assert (first.unit, chosen.unit, chosen.notes) == ("億円", "百万円", ())
    assert chosen.reading["intermediate"] == "rows 18:25, columns C:J"


def test_producers_prices_win_over_purchasers(economy, save, tmp_path):
    made = economy()
    margins = insert(made.columns, "県内生産額", "（控除）商業マージン", np.zeros(made.k))
    path = save(tmp_path / "a.xlsx", {"購入者": made.cells(margins), "生産者": made.cells()})
    assert import_table(path).source.endswith("'生産者'")
    assert any("purchasers" in note for note in import_table(path, sheet="購入者").notes)
