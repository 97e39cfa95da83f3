"""Real published files, layout files, and whole cases."""

import numpy as np
import pandas as pd
import pytest

from hybrid import Case, InputError, import_case, import_table, read_case, read_table
from hybrid.files.cases import write_table
from hybrid.grids.rounding import rounding_step
from hybrid.importing.assemble.harmonising import scale_notes
from hybrid.tables.identities import broken_identities
from hybrid.text.units import find_unit

FINLAND = """
intermediate = "B2:AE31"
final_demand = ["AG:AI", "AL2:AL31"]
exports = "AJ"
outflows = "ak"
imported_inputs = "33:34"
value_added = ["35", "37:40"]
output = 42
"""


@pytest.fixture
def published(shared):
    return shared / "data" / "published"


def test_osaka_agrees_with_its_own_subtotals(published, cli, tmp_path):
    done = cli("import", published / "osaka-2020.csv", "--out", tmp_path / "大阪.csv")
    assert done.code == 0
    assert "Largest imbalance: 0;" in done.out
    assert "（控除）関税 [BC]" in done.out
    table = read_table(tmp_path / "大阪.csv")
    raw = pd.read_csv(
        published / "osaka-2020.csv", encoding="cp932", header=1, index_col=1, thousands=","
    )
    assert table.sectors == tuple(raw.index[:37])
    np.testing.assert_array_equal(table.intermediate, raw.iloc[:37, 1:38])
    np.testing.assert_array_equal(table.final_demand, raw["府内最終需要計"][:37])
    np.testing.assert_array_equal(table.imports, -raw["（控除）輸入計"][:37])
    np.testing.assert_array_equal(table.outflows, raw["移出"][:37])
    np.testing.assert_array_equal(table.value_added, raw.loc["粗付加価値部門計"][1:38])


@pytest.mark.parametrize(
    ("name", "sectors", "first", "unit", "tolerance"),
    [
        ("published/japan-2011.csv", 13, "農林水産業", None, 0),
        ("published/japan-2015.xlsx", 37, "農林漁業", "10億円", 1e-6),
        ("national/japan-2010.csv", 45, "Agriculture, hunting, forestry", None, 4),
    ],
)
def test_national_tables_hold_their_identities(name, sectors, first, unit, tolerance, shared):
    imported = import_table(shared / "data" / name)
    table = imported.table
    assert (len(table.sectors), table.sectors[0], imported.unit) == (sectors, first, unit)
    assert np.abs([table.row_imbalance, table.column_imbalance]).max() <= tolerance
    assert table.imports.sum() > 0 < table.exports.sum()
    assert not table.inflows.any()


def test_finland_needs_a_layout_and_one_serves_every_sheet(published, shared, tmp_path):
    path, layout = published / "finland-2014.xlsx", tmp_path / "alta.toml"
    with pytest.raises(
        InputError, match=r"30 sectors in B2:AE31.*final demand.*value added.*--layout"
    ):
        import_table(path, sheet="Lappi")
    layout.write_text(FINLAND, encoding="utf-8")
    for region in ("Lappi", "Uusimaa"):
        imported = import_table(path, sheet=region, layout=layout)
        known = read_table(shared / "data/cases/finland-19x30/regions" / f"{region}.csv")
        assert imported.largest_imbalance < 0.1
        np.testing.assert_allclose(imported.table.output, known.output, rtol=1e-3, atol=0.01)
    with pytest.raises(InputError, match="only as rows"):
        import_case([path], sheet="Lappi", layout=layout)


def test_vienna_is_reported_by_row_and_amount(published, cli, tmp_path):
    arguments = ("import", published / "vienna.csv", "--out", tmp_path / "v.csv")
    refused = cli(*arguments)
    assert refused.code == 1
    assert "row 'Trade' sums to 11,156.66 against an output of 17,886: -6,729.34" in refused.err
    assert not (tmp_path / "v.csv").exists()
    accepted = cli(*arguments, "--accept-unbalanced")
    assert accepted.code == 0
    assert "UNBALANCED" in accepted.out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("B2:AE31", "B2:AD31"), "30 rows and 29 columns"),
        (("B2:AE31", "B:AE"), "as in B2:AE31"),
        (("B2:AE31", "AE31:B2"), "not a range"),
        (("B2:AE31", "A2:AD31"), "no label"),
        (('"AJ"', '"AI"'), "column AI is already in final_demand"),
        (('"AJ"', '"ZZ"'), "column ZZ is empty"),
        (('"AJ"', '"35"'), "should be columns"),
        (("AL2:AL31", "AL3:AL32"), "and as long"),
        (("42", "420"), "row 420 is empty"),
        (("exports", "export"), "Did you mean 'exports'"),
        (('"35", ', ""), "UNBALANCED"),
        (("output = 42", "format = 2"), "format"),
        (("output = 42", 'unit = "bags"'), "not a known unit"),
    ],
)
def test_a_wrong_layout_is_explained(change, message, published, tmp_path):
    (tmp_path / "l.toml").write_text(FINLAND.replace(*change), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        import_table(published / "finland-2014.xlsx", sheet="Lappi", layout=tmp_path / "l.toml")


@pytest.mark.parametrize(
    ("text", "power"),
    [
        ("（単位：万円）", 4),
        ("単位 ： １００万円", 6),
        ("(単位:1,000円)", 3),
        ("十億円", 9),
        ("10億円", 9),
        ("千万円", 7),
        ("EUR million", 6),
        ("100 million yen", 8),
        ("平成27年 37部門", None),
        ("Saw mills", None),
        ("取引基本表 2010 百万円", 6),
        ("2020 100万円", 6),
        ("Osaka 2010 million yen", 6),
        ("県内生産額は72兆円（百万円）", 6),
        ("Unit: hundred million yen", 8),
        ("Tens of thousands of yen", 4),
        ("Unit: 10,000 yen", 4),
    ],
)
def test_units(text, power):
    assert getattr(find_unit([text]), "power", None) == power


@pytest.fixture
def offices(economy, save, tmp_path):
    """Three prefectures' files, the second in 万円 and the third with one more sector."""
    made = {"A県": economy(1, 4), "B県": economy(2, 4), "C県": economy(3, 5)}
    for (region, one), unit in zip(made.items(), ["百万円", "万円", "百万円"], strict=True):
        factor = 100 if unit == "万円" else 1
        cells = [[c * factor if isinstance(c, float) else c for c in row] for row in one.cells()]
        save(tmp_path / "in" / f"{region}.xlsx", [[f"単位：{unit}"], *cells])
    mapping = [
        ["from", "to"],
        ["1", "一次"],
        ["鉱業", "一次"],
        *([n, "他"] for n in ("11", "時計", "建設")),
    ]
    save(tmp_path / "sectors.csv", mapping, encoding="cp932")
    return {region: one.table for region, one in made.items()}


def test_many_files_become_one_case(offices, save, cli, tmp_path):
    lines = [["鉱業", "A県", "B県", 5.0], ["01", "A県", "B県", 2.0], ["他", "C県", "A県", 3.0]]
    trade = save(tmp_path / "t.csv", [["sector", "origin", "destination", "value"], *lines])
    places = [["region", "latitude", "longitude"], *([r, 35.0, 135.0] for r in offices)]
    done = cli(
        *("import", tmp_path / "in", "--sectors", tmp_path / "sectors.csv", "--trade", trade),
        *("--locations", save(tmp_path / "p.csv", places), "--out", tmp_path / "case"),
    )
    assert done.code == 0
    assert "Converted from 万円 to 百万円" in done.out
    assert "power of ten" not in done.out
    case = read_case(tmp_path / "case")
    assert (case.regions, case.sectors) == (tuple(offices), ("一次", "他"))
    for region, table in offices.items():
        assert case.tables[region].output.tolist() == [
            table.output[:2].sum(),
            table.output[2:].sum(),
        ]
        assert case.tables[region].intermediate[0, 1] == table.intermediate[:2, 2:].sum()
    assert (case.survey[0, 0, 1], case.survey[1, 2, 0], case.survey.sum()) == (7, 3, 10)
    assert case.locations.shape == (3, 2)


def test_regions_merge_with_their_survey_matrices(offices, save, tmp_path):
    matrix = [["", *offices], *([r, 1.0, 2.0, 4.0] for r in offices)]
    case = import_case(
        tmp_path / "in",
        sectors=tmp_path / "sectors.csv",
        regions={"A県": "東", "B県": "東", "C県": "西"},
        trade=save(tmp_path / "od.xlsx", {"農林漁業": matrix, "trade 鉱業": matrix}),
        unit="万円",
    ).case
    assert case.survey[0].tolist() == [[12, 16], [6, 8]]
    assert case.tables["東"].output.sum() == 100 * sum(
        offices[r].output.sum() for r in ("A県", "B県")
    )
    assert not case.stack("row_imbalance").any()


@pytest.mark.parametrize("unit", ["万円", "百万円", "億円"])
def test_rounding_is_still_allowed_for_in_another_unit(unit, economy, save, tmp_path):
    made = economy(k=9)
    cells = [[round(c / 30) * 1.0 if isinstance(c, float) else c for c in r] for r in made.cells()]
    path = save(tmp_path / "A県.csv", [["単位：百万円"], *cells])
    assert import_table(path).largest_imbalance >= 2
    assert not broken_identities(import_case([path], unit=unit).case, tolerance=0)
    cells[3][4] += 20
    path = save(path, [["単位：百万円"], *cells])
    case = import_case([path], unit=unit, accept_unbalanced=True).case
    assert len(broken_identities(case, tolerance=0)) == 2


def test_a_few_round_figures_are_not_taken_as_rounded():
    assert rounding_step(np.array([[100.0, 200.0], [300.0, 0.0]])) == 1
    assert rounding_step(100.0 * np.arange(36).reshape(6, 6)) == 100


def test_different_classifications_ask_for_a_mapping(offices, tmp_path):
    with pytest.raises(InputError, match=r"C県.*has '建設'.*--sectors"):
        import_case(tmp_path / "in")


def test_the_nations_trade_is_converted_and_mapped(offices, economy, save, tmp_path):
    nation = economy(9, 4)
    columns = {name: v for name, v in nation.columns.items() if "移" not in name}
    columns["在庫純増"] = columns["在庫純増"] + nation.table.outflows - nation.table.inflows
    path = save(tmp_path / "japan.csv", [["（億円）"], *nation.cells(columns)])
    built = import_case(tmp_path / "in", sectors=tmp_path / "sectors.csv", national=path)
    trade = np.column_stack([nation.table.exports, nation.table.imports])
    np.testing.assert_array_equal(built.case.national, 100 * trade.reshape(2, 2, 2).sum(axis=1))
    assert built.case.national_output.sum() == pytest.approx(100 * nation.table.output.sum())


def test_a_region_a_power_of_ten_off_is_flagged_until_its_unit_is_given(economy, save, tmp_path):
    for seed, region in enumerate("abcd"):
        factor = 10 if region == "c" else 1
        cells = [
            [c * factor if isinstance(c, float) else c for c in r] for r in economy(seed).cells()
        ]
        save(tmp_path / f"{region}.csv", [["単位：百万円"], *cells])
    (note,) = import_case(tmp_path).notes
    assert note.startswith("'c' looks a power of ten off")
    (tmp_path / "c.layout.toml").write_text('unit = "十万円"', encoding="utf-8")
    assert import_case(tmp_path).notes == ()


@pytest.mark.parametrize("name", ["europe-9x12", "finland-19x30"])
def test_real_regions_of_unlike_size_are_not_flagged(name, shared):
    folder = shared / "data" / "cases" / name
    assert import_case(folder / "regions", trade=folder / "trade.csv").notes == ()


def test_nor_is_a_small_one_beside_three_that_are_alike(shared):
    folder, kept = shared / "data" / "cases" / "europe-9x12", ["DEU", "FRA", "ITA", "POL"]
    case = read_case(folder)
    at = [case.regions.index(region) for region in kept]
    four = Case({r: case.tables[r] for r in kept}, case.survey[np.ix_(range(12), at, at)])
    assert [*scale_notes(four)] == [*scale_notes(Case(four.tables))] == []


def test_a_table_with_no_unit_takes_the_one_that_is_given(economy, save, tmp_path):
    path = save(tmp_path / "a.csv", economy().cells())
    plain, given = import_table(path), import_table(path, unit="億円")
    assert (plain.unit, given.table.unit) == (None, "億円")
    assert (given.table.output == plain.table.output).all()
    assert "taken to be in 億円" in given.notes[-1]


def test_import_never_replaces_its_input(economy, save, cli, tmp_path):
    path = save(tmp_path / "a.csv", economy().cells())
    before = path.read_bytes()
    assert cli("import", path, "--out", path, "--overwrite").code == 1
    assert "give --out a folder" in cli("import", path, path, "--out", tmp_path / "b.csv").err
    assert path.read_bytes() == before


def test_a_partial_mapping_still_matches_other_spellings_by_code(economy, save, tmp_path):
    made = economy()
    names = [*made.table.sectors[:-1], "電気・ガス"]
    files = [
        save(tmp_path / "a.csv", made.cells()),
        save(tmp_path / "b.csv", made.cells(names=names)),
    ]
    built = import_case(files, sectors={"農林漁業": "一次", "鉱業": "一次"})
    assert built.case.sectors == ("一次", *made.table.sectors[2:])
    assert any("by its code" in note for note in built.tables["b"].notes)


def test_an_unknown_good_of_a_survey_is_named_with_its_row(economy, save, tmp_path):
    files = [save(tmp_path / f"{region}.csv", economy().cells()) for region in "ab"]
    lines = [
        ["sector", "origin", "destination", "value"],
        ["鉱業", "a", "b", 1],
        ["砂", "a", "b", 2],
    ]
    with pytest.raises(InputError, match=r"survey\.csv, row 3: unknown sector '砂'"):
        import_case(files, trade=save(tmp_path / "survey.csv", lines))


def test_mappings_without_headings_keep_their_first_line(economy, save, tmp_path):
    files = [save(tmp_path / f"{region}.csv", economy().cells()) for region in "ab"]
    sectors = save(tmp_path / "s.csv", [["農林漁業", "一次"], ["鉱業", "二次"]])
    regions = save(tmp_path / "r.csv", [["a", "東"], ["b", "西"]])
    case = import_case(files, sectors=sectors, regions=regions).case
    assert (case.sectors[:2], case.regions) == (("一次", "二次"), ("東", "西"))


def test_a_row_of_sums_in_a_regional_table_is_named(economy, tmp_path):
    write_table(economy().table, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open("a", encoding="utf-8") as file:
        file.write("合計,1,2\n")
    with pytest.raises(InputError, match="row 10, column A: '合計' is a sum"):
        read_table(tmp_path / "a.csv")
