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
    np.testing.assert_allclose(system.Y.xs("final_demand", axis=1, level=1), table.final_demand)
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
