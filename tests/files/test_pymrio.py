"""Units, kinds, extensions and region codes, against pymrio itself."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pymrio
import pytest

import hybrid
from hybrid import InputError
from hybrid.errors import InputNote

ROWS = pd.MultiIndex.from_product([["AT", "BE"], ["farm", "mill"]], names=["region", "sector"])
USES = pd.MultiIndex.from_product([["AT", "BE"], ["HFCE"]], names=["region", "category"])
Z = pd.DataFrame(np.arange(1.0, 17).reshape(4, 4), ROWS, ROWS)
Y = pd.DataFrame(np.arange(50.0, 58).reshape(4, 2), ROWS, USES)


def both_ways(system, folder):
    system.save_all(folder, float_format="%.17g")
    return hybrid.from_pymrio(system), hybrid.from_pymrio(folder)


@pytest.mark.parametrize("jobs", ["雇用", "NA"], ids=["text", "parquet"])
def test_a_table_comes_back_whole_and_pymrio_can_aggregate_it(jobs, tmp_path):
    true = hybrid.read_truth("example:3x2")
    extensions = {jobs: true.output / 7, "CO2 [kg]": true.output * 9, "CO2 [t]": true.output / 9}
    facts = {"unit": "百万円", "estimated": true.regions[:1], "assumptions": ("It is synthetic.",)}
    table = replace(true, extensions=extensions, **facts)
    hybrid.write_pymrio(table, tmp_path)
    system = pymrio.load_all(tmp_path).calc_all()
    assert system.accounts.unit.loc["CO2", "unit"] == "kg"
    for back in (hybrid.from_pymrio(system), stored := hybrid.from_pymrio(tmp_path)):
        np.testing.assert_allclose(back.final_demand, table.final_demand, rtol=1e-13)
        for field in ("final_demand_kinds", "value_added_kinds", "extensions"):
            assert list(getattr(back, field)) == list(getattr(table, field)) != []
            for name, values in getattr(table, field).items():
                np.testing.assert_allclose(getattr(back, field)[name], values, rtol=1e-13)
    assert {name: getattr(stored, name) for name in facts} == facts
    merged = hybrid.from_pymrio(system.aggregate(region_agg=["a", "a", "b"]))
    assert (merged.regions, merged.unit) == (("a", "b"), "百万円")
    assert merged.extensions[jobs].sum() == pytest.approx(extensions[jobs].sum())


def test_a_table_with_no_unit_and_no_kinds(tmp_path):
    plain = {"unit": None, "final_demand_kinds": {}, "value_added_kinds": {}}
    table = replace(hybrid.read_truth("example:3x2"), **plain)
    hybrid.write_pymrio(table, tmp_path)
    system = pymrio.load_all(tmp_path)
    bought = (system.Y + system.imports.F_Y).xs("final_demand", axis=1, level=1)
    np.testing.assert_allclose(bought, table.final_demand)
    back = hybrid.from_pymrio(system.aggregate(region_agg=["a", "a", "b"]))
    assert {name: getattr(back, name) for name in plain} == plain


def test_extensions_give_pymrios_own_multipliers(tmp_path):
    system = pymrio.load_test()
    tables = both_ways(system, tmp_path)
    system.calc_all()
    system.emissions.F = None  # its coefficients, S, are enough
    for table in (*tables, hybrid.from_pymrio(system)):
        assert table.unit == "Mill USD" and "households" in table.final_demand_kinds
        intensity = table.extensions["emission_type1 / air [kg]"] / table.output
        footprint = intensity @ hybrid.leontief_inverse(table).to_numpy()
        np.testing.assert_allclose(footprint, system.emissions.M.iloc[0], rtol=1e-9)


def test_wages_are_summed_and_a_faulty_extension_is_named():
    names = ["Compensation of employees: low", "Compensation of employees: high", "TLS"]
    inputs = {"name": "inputs", "F": pd.DataFrame(np.outer([1.0, 2, 4], np.ones(4)), names, ROWS)}
    gaps = {"name": "gaps", "F": inputs["F"] * np.nan}
    with pytest.warns(InputNote, match="'gaps' was left out"):
        table = hybrid.from_pymrio(pymrio.IOSystem(Z=Z, Y=Y, factor_inputs=inputs, gaps=gaps))
    assert table.value_added_kinds["wages"].tolist() == [3] * 4
    assert (table.value_added - table.gross_value_added).tolist() == [4] * 4


def test_levels_in_the_other_order(tmp_path):
    turned = pymrio.IOSystem(Z=Z.swaplevel().swaplevel(axis=1), Y=Y.swaplevel(axis=1))
    unnamed = pymrio.IOSystem(Z=Z, Y=Y.swaplevel(axis=1).rename_axis(columns=[None, None]))
    for table in (*both_ways(turned, tmp_path), hybrid.from_pymrio(unnamed)):
        assert table.regions == ("AT", "BE") and not table.exports.any()
        np.testing.assert_array_equal(table.final_demand_kinds["households"], Y)


@pytest.mark.parametrize("codes", [{"AT": "AUT", "BE": "BEL"}, {"BE": "BEL"}])
def test_other_region_codes_in_y_are_refused(codes):
    with pytest.raises(InputError, match=r"columns for .*'BEL'.* none for .*'BE'"):
        hybrid.from_pymrio(pymrio.IOSystem(Z=Z, Y=Y.rename(columns=codes, level=0)))


def test_a_discrepancy_is_no_export_but_a_further_region_is():
    more = pd.DataFrame({("ALL", "DISC"): -7.0, ("FR", "HFCE"): 3.0}, ROWS)
    table = hybrid.from_pymrio(pymrio.IOSystem(Z=Z, Y=pd.concat([Y, more], axis=1)))
    assert table.exports.tolist() == [3] * 4
    np.testing.assert_array_equal(table.final_demand - Y, np.repeat(-7 * np.eye(2), 2, axis=0))
    assert "discrepancy" in table.assumptions[0] and "'FR'" in table.assumptions[1]


@pytest.mark.parametrize("column", [("DISC", ""), ("DISC", "DISC_TOT"), ("TOTAL", "TOTAL")])
def test_nor_is_a_discrepancy_or_a_total_that_stands_as_a_region(column):
    more = pd.DataFrame({column: Y.sum(axis=1) if "TOTAL" in column else 7.0}, ROWS)
    with warnings.catch_warnings(action="ignore", category=InputNote):
        table = hybrid.from_pymrio(pymrio.IOSystem(Z=Z, Y=pd.concat([Y, more], axis=1)))
    assert not table.exports.any()
    assert table.final_demand.sum() - Y.to_numpy().sum() == (0 if "TOTAL" in column else 28)


def test_mixed_units_are_refused(tmp_path):
    system = pymrio.IOSystem(Z=Z, Y=Y, unit=pd.DataFrame({"unit": ["TJ", *["EUR"] * 3]}, ROWS))
    system.save_all(tmp_path)
    for source in (system, tmp_path):
        with pytest.raises(InputError, match="different units: 'TJ', 'EUR'"):
            hybrid.from_pymrio(source)


def test_an_output_that_its_rows_no_longer_meet_is_refused():
    system = pymrio.load_test().calc_all()
    system.Y *= 2
    with pytest.raises(hybrid.InputError, match="set x to None"):
        hybrid.from_pymrio(system)


def assert_agrees_and_reads_back(table, folder):
    """pymrio's inverse and accounts against ``impact``, and its output against the table's."""
    system = pymrio.load_all(folder).calc_all()
    np.testing.assert_allclose(system.L @ system.Y.sum(axis=1), table.output, atol=1e-4)
    np.testing.assert_allclose(system.factor_inputs.D_pba.iloc[0], table.value_added, atol=1e-4)
    n, k = len(table.regions), len(table.sectors)
    for at, region in enumerate(table.regions[:4]):
        own = [(region, sector) for sector in table.sectors]
        made = hybrid.impact(table, production={own[1]: 1}).sectors["output"]
        np.testing.assert_allclose(system.L[own[1]], made, atol=1e-12)
        spending = pd.Series(table.final_demand[:, at].reshape(n, k).sum(axis=0), own).to_dict()
        exports = pd.Series(table.exports.reshape(n, k)[at], own).to_dict()
        found = hybrid.impact(table, spending, production=exports).total["value_added"]
        assert system.factor_inputs.D_cba_reg[region].iloc[0] == pytest.approx(found, rel=1e-9)
    for back in (hybrid.from_pymrio(system), hybrid.from_pymrio(folder)):
        for name in ("intermediate", "final_demand", "exports", "imports", "value_added", "output"):
            np.testing.assert_allclose(getattr(back, name), getattr(table, name), atol=1e-6)
        for name, values in table.final_demand_kinds.items():
            np.testing.assert_allclose(back.final_demand_kinds[name], values, atol=1e-6)
        assert (back.assumptions or table.assumptions) == table.assumptions
    return system


def test_pymrio_s_standard_results_are_those_of_impact(tmp_path):
    table = hybrid.read_truth("example:3x4")
    hybrid.write_pymrio(table, tmp_path)
    system = assert_agrees_and_reads_back(table, tmp_path)
    paid = system.factor_inputs.D_cba_reg.iloc[0] + system.imports.D_cba_reg.sum()
    exports = table.exports.reshape(3, 4).sum(axis=1)
    np.testing.assert_allclose(paid, table.final_demand.sum(axis=0) + exports)


def test_so_they_are_for_china_s_provinces(shared, tmp_path):
    folder = shared / "data" / "published"
    files = {"layout": folder / "china-2012.toml", "locations": folder / "china-locations.csv"}
    case = hybrid.import_case(folder / "china-2012", **files).case
    table = hybrid.estimate(case, trade={"excess": "trim"}).table
    assert "北京" in table.regions[:4]
    with pytest.warns(InputNote, match="nobody's consumption"):
        hybrid.write_pymrio(table, tmp_path)
    system = assert_agrees_and_reads_back(table, tmp_path)
    spent = table.final_demand.sum(axis=0) + table.exports.reshape(31, -1).sum(axis=1)
    share = system.factor_inputs.D_cba_reg.iloc[0][list(table.regions)] / spent
    assert share.min() > 0.5 and 0.75 < share["北京"] < 0.9  # the rest is imported


def test_imports_that_are_passed_on_are_nobody_s_consumption(tmp_path):
    true = hybrid.read_truth("example:3x4")
    more = np.eye(12)[0] * 2 * true.output[0]
    table = replace(true, imports=true.imports + more, exports=true.exports + more)
    with pytest.warns(InputNote, match="no region"):
        hybrid.write_pymrio(table, tmp_path)
    assert_agrees_and_reads_back(table, tmp_path)
    system = pymrio.load_all(tmp_path)
    system.Y = system.Y.drop(columns="(no region)", level=0)
    system.imports.F_Y = system.imports.F_Y.drop(columns="(no region)", level=0)
    assert list(system.aggregate(region_agg=["a", "a", "b"]).get_regions()) == ["a", "b"]


def test_pymrio_can_aggregate_an_estimate_with_its_usual_discrepancy(tmp_path):
    table = hybrid.estimate(hybrid.read_case("example:3x4")).table
    assert np.abs(table.row_imbalance).sum() > 1e-3 * table.output.sum()
    hybrid.write_pymrio(table, tmp_path)
    system = pymrio.load_all(tmp_path).aggregate(["a", "a", "b"], ["x", "x", "y", "y"])
    merged = hybrid.from_pymrio(system)
    for name in ("intermediate", "final_demand", "imports", "row_imbalance"):
        assert getattr(merged, name).sum() == pytest.approx(getattr(table, name).sum(), abs=1e-3)


def test_imports_can_stay_within_the_flows(tmp_path):
    table = hybrid.read_truth("example:3x2")
    hybrid.write_pymrio(table, tmp_path, domestic=False)
    system = pymrio.load_all(tmp_path).calc_all()
    np.testing.assert_allclose(system.L, hybrid.leontief_inverse(table), rtol=1e-12)
    np.testing.assert_allclose(hybrid.from_pymrio(system).imports, table.imports)


def with_inputs(index, name="factor_inputs", **frames):
    rows = pd.DataFrame(np.outer(2.0 ** np.arange(len(index)), np.ones(4)), index, ROWS)
    return pymrio.IOSystem(Z=Z, Y=Y, **{name: {"name": name, "F": rows, **frames}})


def test_wages_under_two_levels_as_in_eora(tmp_path):
    lines = ["Compensation of employees D.1", "Taxes on production D.29"]
    system = with_inputs(pd.MultiIndex.from_product([["Primary input"], lines]), "VA")
    for table in both_ways(system, tmp_path):
        assert table.value_added_kinds["wages"].tolist() == [1] * 4
        np.testing.assert_array_equal(table.gross_value_added, table.value_added)


@pytest.mark.parametrize(
    ("lines", "taxes"), [(["VA+TAXSUB"], 0), (["AT_TAXSUB", "TAXSUB", "VALU"], 3), (["TLS"], 1)]
)
def test_oecd_s_taxes_on_products_are_no_value_added(lines, taxes):
    table = hybrid.from_pymrio(with_inputs(lines))
    assert (table.value_added - table.gross_value_added).tolist() == [taxes] * 4


@pytest.mark.parametrize(
    ("index", "name"),
    [(pd.MultiIndex.from_tuples([("CO2", "kg")]), "CO2 [kg]"), (pd.Index(["CO2"]), "CO2")],
)
def test_a_unit_frame_with_no_column(index, name):
    table = hybrid.from_pymrio(with_inputs(["CO2"], "air", unit=pd.DataFrame(index=index)))
    assert list(table.extensions) == [name]


@pytest.mark.parametrize("codes", [("c37", "c39", "c41", "c42"), ("c57", "c59", "c60", "c61")])
def test_wiod_s_kinds_of_final_demand_in_both_releases(codes):
    uses = pd.DataFrame(
        {(r, c): 9.0 + at for r in ("AT", "BE") for at, c in enumerate(codes)}, ROWS
    )
    kinds = hybrid.from_pymrio(pymrio.IOSystem(Z=Z, Y=uses)).final_demand_kinds
    found = {name: values[0, 0] for name, values in kinds.items()}
    assert found == {"households": 9, "government": 10, "investment": 11, "inventories": 12}
