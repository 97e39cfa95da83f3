"""The sums tell totals and output, whatever they are called; a doubt is asked about."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid import InputError, import_table
from tests.importing.test_layouts import ACCOUNT_STYLES, SEPARATE, insert, names_only, only


def nonsense(lines, rng, names):
    """The lines with a made-up heading for each total and for output; ``names`` remembers them."""

    def renamed(name):
        word = "".join(rng.choice(list("bcdfghjkqwxz"), 7))
        return names.setdefault(name, word) if name.endswith(("計", "額")) else name

    return {renamed(name): values for name, values in lines.items()}


def published(made, style, seed, alike):
    rng, names = np.random.default_rng(seed), {}
    columns, rows = ACCOUNT_STYLES.get(style, lambda *lines: lines)(made.columns, made.rows)
    return made.cells(nonsense(columns, rng, names), nonsense(rows, rng, names if alike else {}))


@settings(max_examples=40)
@given(seed=st.integers(0, 10_000), k=st.integers(2, 9), alike=st.booleans(), bare=st.booleans())
def test_totals_with_nonsense_headings_give_the_right_table(
    seed, k, alike, bare, economy, save, same_table, scratch
):
    made = economy(seed, k)
    cells = published(made, None, seed, alike)
    table = import_table(save(scratch / "a.csv", names_only(cells) if bare else cells)).table
    same_table(table, made.table)
    np.testing.assert_array_equal(table.value_added_kinds["wages"], made.rows["雇用者所得"])


@settings(max_examples=80)
@given(
    seed=st.integers(0, 10_000),
    k=st.integers(2, 9),
    alike=st.booleans(),
    style=st.sampled_from(list(ACCOUNT_STYLES)),
)
def test_nonsense_in_any_style_gives_the_right_table_or_our_error(
    seed, k, alike, style, economy, save, same_table, scratch
):
    made = economy(seed, k)
    try:
        table = import_table(save(scratch / "a.csv", published(made, style, seed, alike))).table
    except InputError:
        # Only where a total holds figures that no other line shows is there anything to ask.
        assert any(word in style for word in ("remainder", "alone", "inside"))
    else:
        same_table(table, made.table)


@settings(max_examples=60)
@given(seed=st.integers(0, 10_000), k=st.integers(2, 4), style=st.tuples(*[st.booleans()] * 3))
def test_the_small_figures_of_a_textbook_are_not_lost_in_the_rounding(
    seed, k, style, save, scratch
):
    rng, (totals, named, positive) = np.random.default_rng(seed), style
    z = rng.integers(0, 6, (k, k)).astype(float)
    households, exports, imports, wages = rng.integers(1, [[12], [5], [4], [5]], (4, k)) * 1.0
    output = z.sum(1) + households + exports - imports
    columns = {"計": z.sum(1)} if totals else {}
    columns |= {"家計": households, "輸出": exports, "輸入": imports if positive else -imports}
    rows = {"計": z.sum(0)} if totals else {}
    rows |= {"賃金": wages, "営業余剰": output - z.sum(0) - wages, "生産額": output}
    sectors = ["農業", "製造業", "建設", "商業"][:k] if named else ["01", "02", "03", "04"][:k]
    figures = [*np.column_stack([z, *columns.values()]), *rows.values()]
    body = ([label, *line.tolist()] for label, line in zip([*sectors, *rows], figures, strict=True))
    table = import_table(save(scratch / "a.csv", [["", *sectors, *columns], *body])).table
    np.testing.assert_array_equal(table.intermediate, z)
    read = [table.final_demand, table.exports, table.imports, table.output]
    np.testing.assert_array_equal(read, [households, exports, imports, output])


@pytest.mark.parametrize("name", ["輸出", "移出", "（控除）輸入", "（控除）移入"])
def test_unknown_trade_is_asked_about(name, economy, save, tmp_path):
    made = economy()
    columns = only(
        made.columns, "移輸出計", "（控除）輸入計", "（控除）移輸入計", **{name: "Xyzzy"}
    )
    with pytest.raises(InputError, match=r"which account is Xyzzy \[[A-Z]+\]\?"):
        import_table(save(tmp_path / "a.csv", made.cells(columns)))


def test_an_unknown_part_of_a_known_total_needs_no_asking(economy, save, same_table, tmp_path):
    made = economy()
    cells = made.cells(only(made.columns, 在庫純増="Xyzzy"), only(made.rows, 営業余剰="Plugh"))
    table = import_table(save(tmp_path / "a.csv", cells)).table
    same_table(table, made.table)
    np.testing.assert_array_equal(table.final_demand_kinds["Xyzzy"], made.columns["在庫純増"])
    np.testing.assert_array_equal(table.value_added_kinds["Plugh"], made.rows["営業余剰"])


def test_an_unknown_row_outside_value_added_is_asked_about(economy, save, tmp_path):
    made = economy()
    extra = np.arange(made.k) * 100.0 + 50
    less = {name: made.rows[name] - extra for name in ("営業余剰", "粗付加価値部門計")}
    rows = insert(made.rows | less, "家計外消費支出（行）", "Xyzzy", extra)
    with pytest.raises(InputError, match=r"which account is Xyzzy \[row 10\]"):
        import_table(save(tmp_path / "a.csv", made.cells(rows=rows)))


def test_parts_that_agree_by_chance_both_count(economy, save, same_table, tmp_path):
    made = economy()
    added, demand = made.table.value_added, made.table.final_demand
    columns = {"民間消費": demand / 2, "政府消費": demand / 2}
    columns |= {name: made.columns[name] for name in SEPARATE}
    rows = {"雇用者所得": added / 2, "営業余剰": added * 3 / 8, "間接税": added / 8}
    table = import_table(save(tmp_path / "a.csv", made.cells(columns, rows))).table
    same_table(table, made.table)


def test_a_part_shown_beside_its_whole_is_not_added(economy, save, same_table, tmp_path):
    made = economy()
    rows = insert(made.rows, "営業余剰", "賃金・俸給", np.round(made.rows["雇用者所得"] * 0.8))
    columns = insert(made.columns, "移出", "輸出（EU向け）", np.round(made.columns["輸出"] / 3))
    table = import_table(save(tmp_path / "a.csv", made.cells(columns, rows))).table
    same_table(table, made.table)
    np.testing.assert_array_equal(table.value_added_kinds["wages"], made.rows["雇用者所得"])


def test_axes_with_no_heading_in_common_pair_in_order(economy, save, same_table, tmp_path):
    made = economy()
    cells = names_only(made.cells())
    cells[0][1 : 1 + made.k] = ["Farms", "Mines", "Food", "Clocks", "Building", "Power"]
    imported = import_table(save(tmp_path / "a.csv", cells))
    same_table(imported.table, made.table)
    assert "in order" in imported.notes[0]


def test_sectors_with_the_codes_of_accounts_are_sectors(economy, save, tmp_path):
    made, codes = economy(k=4), ["P1", "P2", "P3", "D1"]
    for names in (codes, made.table.sectors):
        path = save(tmp_path / "a.csv", made.cells(names=names, codes=codes))
        np.testing.assert_array_equal(import_table(path).table.output, made.table.output)


def test_imports_as_rows_before_total_supply_are_by_good(economy, save, tmp_path):
    made = economy()
    table = made.table
    bought = table.imports + table.inflows
    columns = {"Households": table.final_demand, "Exports": table.exports + table.outflows}
    rows = {"Wages": table.value_added, "Imports": bought, "Total supply": table.output + bought}
    read = import_table(save(tmp_path / "a.csv", made.cells(columns, rows))).table
    np.testing.assert_array_equal([read.imports, read.output], [bought, table.output])


def test_trade_that_nearly_cancels_is_still_trade(economy, save, tmp_path):
    made = economy()
    table, trade = made.table, np.arange(made.k) * 50.0 + 300
    demand = table.output - table.intermediate.sum(1) - 2
    columns = {"民間消費": demand, "県内需要合計": table.output - 2, "輸出": trade + 2}
    columns |= {"（控除）輸入": -trade, "県内生産額": table.output}
    for lines in (columns, nonsense(columns, np.random.default_rng(0), {})):
        read = import_table(save(tmp_path / "a.csv", made.cells(lines))).table
        np.testing.assert_array_equal([read.exports, read.imports], [trade + 2, trade])


def national(made, exports, imports):
    """A table with imports as rows by good, each kind of trade given as shares by heading."""
    table = made.table
    out, into = table.exports + table.outflows, table.imports + table.inflows
    columns = {"Households": table.final_demand} | {n: s * out for n, s in exports.items()}
    rows = {"Wages": table.value_added / 2, "of which: bonuses": table.value_added / 8}
    rows |= {"Surplus": table.value_added / 2, "Xyzzy": table.value_added, "Plugh": table.output}
    rows |= {name: share * into for name, share in imports.items()}
    return made.cells(
        columns | {"Zork": table.output + into}, rows | {"Frotz": table.output + into}
    )


def test_trade_broken_down_in_two_ways_counts_once(economy, save, tmp_path):
    made, shares = economy(), {"_B0": 0.25, "_D0": 0.75, "_U2": 0.125, "_U3": 0.875, "": 1}
    trade = ({code + end: share for end, share in shares.items()} for code in ("P6", "P7"))
    table = import_table(save(tmp_path / "a.csv", national(made, *trade))).table
    np.testing.assert_array_equal(table.imports, made.table.imports + made.table.inflows)
    np.testing.assert_array_equal(table.output, made.table.output)


@pytest.mark.parametrize("heading", ["Xyzzy", ""])
def test_an_unknown_part_of_all_imports_is_asked_about(heading, economy, save, tmp_path):
    made = economy()
    table = made.table
    columns = {"Households": table.final_demand, "Exports": table.exports + table.outflows}
    columns |= {"Foreign imports": table.imports, heading: table.inflows}
    columns |= {"Total imports": table.imports + table.inflows}
    with pytest.raises(InputError, match=rf"which account is {heading} ?\[K\]"):
        import_table(save(tmp_path / "a.csv", names_only(made.cells(columns))))


def test_a_slip_is_not_explained_away_by_dropping_an_account(save, tmp_path):
    cells = [
        ["", "A", "B", "C", "Households", "Investment", "Exports", "Output"],
        ["A", 9.0, 58.0, 9.0, 485.0, 56.0, 54.0, 613.0],  # the 58 should be 0
        ["B", 395.0, 0.0, 0.0, 1244.0, 0.0, 10.0, 1649.0],
        ["C", 0.0, 15.0, 0.0, 10.0, 2.0, 2.0, 29.0],
        ["Wages", 209.0, 1604.0, 19.0],
        ["Taxes", 0.0, 30.0, 1.0],
    ]
    with pytest.raises(InputError, match="row 'A' sums to 671"):
        import_table(save(tmp_path / "a.csv", cells))


def test_parts_of_trade_that_miss_their_total_get_a_note(economy, save, tmp_path):
    made = economy()
    table = made.table
    columns = {"Households": table.final_demand, "Foreign exports": table.exports}
    columns |= {"Outflows": table.outflows + 5000 * np.eye(made.k)[1]}
    columns |= {"Total exports": table.exports + table.outflows}
    columns |= {"Imports": table.imports, "Inflows": table.inflows}
    (note,) = import_table(save(tmp_path / "a.csv", made.cells(columns))).notes
    assert note.startswith("The parts of 'Total exports' do not add up")
