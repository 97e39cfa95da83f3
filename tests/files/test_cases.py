import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hybrid import Case, InputError, read_case, read_table, read_truth, write_case, write_table


@pytest.fixture
def case(economy):
    rng = np.random.default_rng(0)
    tables = {region: economy(seed, 3).table for seed, region in enumerate(["01", "NA", "東京"])}
    tables["NA"] = replace(tables["NA"], outflows=[], exports_combined=True)
    return Case(
        tables,
        survey=rng.normal(size=(3, 3, 3)) * (rng.random((3, 3, 3)) > 0.3),
        known=np.where(np.eye(3), np.nan, rng.integers(0, 2, (3, 3, 3))),
        locations=rng.random((3, 2)),
        distances=rng.random((3, 3)),
        national=rng.random((3, 2)),
        synthetic=True,
    )


@pytest.fixture
def folder(case, tmp_path):
    write_case(case, tmp_path / "mine")
    return tmp_path / "mine"


@pytest.fixture
def same_case(same_table):
    def check(actual, expected):
        assert actual.regions == expected.regions
        for region in expected.regions:
            same_table(actual.tables[region], expected.tables[region])
        for name in ("survey", "known", "locations", "distances", "national"):
            np.testing.assert_array_equal(getattr(actual, name), getattr(expected, name))

    return check


def cells_of(path):
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_round_trip(case, folder, same_case):
    read = read_case(folder)
    same_case(read, case)
    assert (read.name, read.synthetic, read_truth(folder)) == ("mine", True, None)


def test_a_case_as_one_workbook(case, folder, save, same_case, tmp_path):
    sheets = {path.stem: cells_of(path) for path in folder.rglob("*.csv")}
    same_case(read_case(save(tmp_path / "case.xlsx", {"_notes": [["mine"]], **sheets})), case)


def test_trade_as_a_matrix_a_good(case, folder, save):
    regions = list(case.regions)
    rows = [
        [origin, *map(repr, flows[::-1]), "9"]
        for origin, flows in zip(regions, case.survey[1].tolist(), strict=True)
    ]
    save(folder / "trade" / "鉱業.csv", [["", *regions[::-1], "Total"], *rows])
    with pytest.raises(InputError, match="given twice"):
        read_case(folder)
    (folder / "trade.csv").unlink()
    np.testing.assert_array_equal(read_case(folder).survey, case.survey * [[[0]], [[1]], [[0]]])


def test_labels_in_another_order_and_case(case, folder, save, same_case):
    path = folder / "regions" / "東京.csv"
    header, *rows = cells_of(path)
    save(path, [row[::-1] for row in ([h.upper() for h in header], *rows[::-1])])
    (folder / "regions" / "~$東京.csv").write_bytes(b"lock")
    same_case(read_case(folder), case)


def test_one_direction_of_a_distance_is_enough(folder, save):
    save(folder / "distances.csv", [["", "01", "NA", "東京"], ["01", "", 1, 2], ["NA", "", "", 3]])
    assert read_case(folder).distances.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


@pytest.mark.parametrize(
    ("name", "row", "column", "text", "message"),
    [
        ("trade.csv", 2, 1, "東京区", r"trade\.csv, row 3, column B.*Did you mean '東京'"),
        ("known.csv", 2, 2, "NA", r"row 3, column A: duplicate entry '農林漁業 / 01 / NA'"),
        ("locations.csv", 1, 1, "135", "latitude of '01' is 135"),
        ("regions/01.csv", 0, 5, "exprots", r"row 1, column F.*Did you mean 'exports'"),
        ("regions/01.csv", 2, 3, "", r"row 3, column D \('鉱業', '飲食料品'\).*empty"),
        ("regions/01.csv", 5, 1, "7", "and 7 in the output row"),
        ("regions/NA.csv", 0, 6, "outflows", "either as one column or as two"),
    ],
)
def test_mistakes_are_located(name, row, column, text, message, folder, save):
    cells = cells_of(folder / name)
    cells[row][column] = text
    save(folder / name, cells)
    with pytest.raises(InputError, match=message):
        read_case(folder)


def test_a_regions_name_cannot_steer_a_write(case, tmp_path):
    names = sorted(["../../up", "/abs", "C:\\x", "..", "CON", "=1+1", "50%41", ".hidden", "a.b"])
    write_case(Case(dict.fromkeys(names, case.tables["01"])), tmp_path / "a" / "b")
    assert {path.parent for path in tmp_path.rglob("*.csv")} == {tmp_path / "a" / "b" / "regions"}
    assert list(read_case(tmp_path / "a" / "b").regions) == names
    with pytest.raises(InputError, match="share one file"):
        write_case(Case(dict.fromkeys("aA", case.tables["01"])), tmp_path / "c")


def test_a_sector_may_share_a_name_with_an_account_in_another_case(case, same_table, tmp_path):
    table = replace(case.tables["01"], sectors=["Exports", "a", "A"])
    write_table(table, tmp_path / "a.csv")
    same_table(read_table(tmp_path / "a.csv"), table)


@pytest.mark.parametrize("source", ["example:0x3", "example:9", "example:1000x1000"])
def test_bad_examples(source):
    with pytest.raises(InputError, match=source):
        read_case(source)


def test_truth_is_written_and_only_read_when_asked(tmp_path):
    truth = read_truth("example:3x4")
    write_case(read_case("example:3x4"), tmp_path, truth=truth)
    np.testing.assert_array_equal(read_truth(tmp_path).intermediate, truth.intermediate)
    (tmp_path / "truth" / "intermediate.csv").write_bytes(b"broken")
    assert read_case(tmp_path).regions == truth.regions


def test_a_real_case_and_its_truth_line_up(shared):
    folder = shared / "data" / "cases" / "europe-9x12"
    case, truth = read_case(folder), read_truth(folder)
    assert truth.regions == case.regions == tuple(sorted(case.regions))
    raw = pd.read_csv(folder / "truth" / "intermediate.csv.gz", header=[0, 1], index_col=[0, 1])
    np.testing.assert_array_equal(truth.intermediate, raw.loc[truth.labels, truth.labels])
    sales = truth.intermediate.sum(axis=1) + truth.final_demand.sum(axis=1)
    np.testing.assert_array_equal(sales + truth.exports - truth.imports, truth.output)
    assert case.survey.sum() == pd.read_csv(folder / "trade.csv")["value"].sum()


def test_init_writes_a_case_and_a_run_file(cli, tmp_path):
    assert cli("init", tmp_path).code == 0
    assert read_case(tmp_path).synthetic
    assert "--overwrite" in cli("init", tmp_path).err


def test_a_regional_table_takes_japanese_headings_and_remarks(save, tmp_path):
    cells = [
        ["部門", "農業", "輸出", "最終需要", "移出", "移入", "生産額", "備考"],
        ["農業", 10.0, 40.0, 45.0, 20.0, 15.0, 100.0, "速報値"],
        ["輸出", 20.0, 60.0, 115.0, 50.0, 45.0, 200.0],
        ["粗付加価値", 70.0, 100.0],
        ["生産額", 100.0, 200.0],
    ]
    table = read_table(save(tmp_path / "t.csv", cells))
    assert table.sectors == ("農業", "輸出")
    assert (table.outflows.tolist(), table.value_added.tolist()) == ([20, 50], [70, 100])
    assert not table.row_imbalance.any()


def test_a_file_of_a_case_that_is_not_read_is_named(tmp_path):
    write_case(read_case("example:3x2"), tmp_path)
    (tmp_path / "locations.csv").rename(tmp_path / "location.csv")
    with pytest.warns(UserWarning, match=r"did not read 'location\.csv'"):
        assert read_case(tmp_path).locations is None
