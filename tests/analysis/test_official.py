"""Figures that statistics offices have published for their own tables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hybrid

SCOTTISH_RATE = 57_612.316 / 143_398  # households' purchases of home products over their income
COLUMNS = {
    "output_multiplier": 3,
    "wages_effect": 5,
    "value_added_effect": 9,
    "wages_multiplier": 11,
    "value_added_multiplier": 15,
}


@pytest.fixture(scope="module")
def scotland(shared):
    path = shared / "data" / "published" / "scotland-2016.xlsx"
    names = ["Type I multipliers", "Type II multipliers"]
    sheets = pd.read_excel(path, names, header=None, skiprows=7, engine="calamine")
    return hybrid.import_table(path, sheet="IxI").table, *sheets.values()


@pytest.mark.parametrize("name", COLUMNS)
def test_scotlands_type_i_and_ii_multipliers(scotland, name):
    table, first, second = scotland
    found = hybrid.analyse(table, domestic=True, consumption=SCOTTISH_RATE).sectors
    for ours, official in ((found[name], first), (found[f"{name}_ii"], second)):
        defined = ours.notna().to_numpy()  # a sector that pays no wages has no ratio to them
        assert defined.sum() >= 96
        assert_allclose(ours[defined], official[COLUMNS[name]][defined], rtol=1e-6, atol=1e-9)


def test_a_scottish_project_has_the_official_type_ii_effects(scotland):
    table, _, second = scotland
    made = np.arange(98.0) * (table.output > 0)
    found = hybrid.impact(table, production=made, consumption=SCOTTISH_RATE, rounds="all")
    official = made @ second[[3, 5, 9]].to_numpy(float)
    assert_allclose(found.total[["output", "wages", "value_added"]], official, rtol=1e-6)


def test_osakas_own_effect_is_at_or_a_little_above_its_own_tables(cli, shared, tmp_path):
    osaka, japan = (
        shared / "data" / "published" / n for n in ("osaka-2020.csv", "japan-2015.xlsx")
    )
    cli("import", osaka, "--national", japan, "--rest", "rest", "--out", tmp_path / "case")
    joined = hybrid.estimate(hybrid.read_case(tmp_path / "case")).table
    alone = hybrid.import_table(osaka).table
    spending = np.concatenate([alone.final_demand / 1000, np.zeros(len(alone.sectors))])
    own = hybrid.impact(alone, alone.final_demand / 1000, consumption=0.65).regions.iloc[0]
    found = hybrid.impact(joined, spending, consumption=0.65).regions.iloc[0]
    assert found["direct"] == pytest.approx(own["direct"], rel=1e-3)
    assert own["output"] < found["output"] < 1.1 * own["output"]
