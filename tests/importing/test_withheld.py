"""A withheld figure is 0 only where the table's identities show it to be. All is synthetic."""

import pytest

from hybrid import InputError, import_table

TABLE = """\
,農業,製造業,サービス,民間消費支出,一般政府消費支出,総固定資本形成,県内最終需要計,移出,移輸出計,（控除）輸入,県内生産額
農業,10130,40270,5110,30310,1000,8050,39360,2222,5470,-8090,92250
製造業,20710,60330,30190,70430,2000,38110,110540,11111,30570,-25030,227310
サービス,5230,25170,41090,123770,0,7290,131060,1234,2110,-3310,201350
雇用者所得,30050,60110,80330
営業余剰,26130,41430,44630
粗付加価値部門計,56180,101540,124960
県内生産額,92250,227310,201350
"""


@pytest.fixture
def read(tmp_path):
    def changed(old, new):
        (tmp_path / "t.csv").write_text(TABLE.replace(old, new), encoding="utf-8")
        return import_table(tmp_path / "t.csv")

    return changed


@pytest.mark.parametrize(
    ("figure", "place"),
    [
        ("70430", "row 3, column E"),
        ("11111", "row 3, column I"),
        ("60110", "row 5, column C"),
        ("2000", "row 3, column F"),
    ],
)
@pytest.mark.parametrize("mark", ["x", "秘", "(D)"])
def test_a_withheld_part_of_a_total_is_refused(read, figure, place, mark):
    with pytest.raises(InputError, match=f"{place}: '.+' is not a number"):
        read(figure, mark)


@pytest.mark.parametrize(("old", "new"), [("70430", ""), ("70430", "…")])
def test_parts_that_miss_their_total_in_one_sector_are_named(read, old, new):
    imported = read(old, new)
    assert imported.table.final_demand.sum() == 280_960
    assert any("In '製造業', the parts of '県内最終需要計'" in note for note in imported.notes)


def test_a_withheld_zero_is_taken_with_a_note(read):
    imported = read(",0,7290", ",x,7290")
    assert imported.table.final_demand_kinds["government"].sum() == 3000
    assert any("'F4' are withheld" in note for note in imported.notes)


def test_a_column_that_is_mostly_withheld_is_not_taken_for_remarks(tmp_path):
    text = TABLE.replace("30310", "x").replace("70430", "x")
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="row 2, column E"):
        import_table(tmp_path / "t.csv")


@pytest.mark.parametrize("mark", [" 1)", "*", "※1", "（注1）", "¹", " [2]"])
def test_a_footnote_mark_is_no_part_of_a_name(read, mark):
    assert read("\n農業,", f"\n農業{mark},").table.sectors == ("農業", "製造業", "サービス")


def test_a_first_sector_that_is_named_in_two_ways_is_paired_by_its_place(read):
    table = read("\n農業,", "\n農林水産業,").table
    assert (table.sectors[0], table.intermediate[0, 0]) == ("農林水産業", 10130)


def test_a_slip_shows_in_its_own_line(tmp_path):
    rows = [line.split(",") for line in TABLE.replace("粗付加価値部門計", "yy").splitlines()]
    for at, row in enumerate(rows):
        row.insert(3, str(int(row[1]) + int(row[2])) if at else "zz")
    pairs = zip(rows[1][1:], rows[2][1:], strict=True)
    rows.insert(3, ["zz", *(str(int(a) + int(b)) for a, b in pairs)])
    text = "\n".join(map(",".join, rows)).replace("10130", "10190").replace("80330", "80830")
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    imported = import_table(tmp_path / "t.csv", accept_unbalanced=True)
    assert imported.table.sectors == ("農業", "製造業", "サービス")
    assert imported.imbalances["imbalance"].tolist() == [500, 60, 60]
    assert "yy" in imported.reading["left out"]


def test_three_rows_that_do_not_count_are_left_out(read):
    rows = "所得a,500,900,700\n所得b,1500,300,800\n所得c,2500,3900,1700"
    table = read("粗付加価値部門計,56180,101540,124960", rows).table
    assert list(table.value_added_kinds) == ["wages", "surplus"]
