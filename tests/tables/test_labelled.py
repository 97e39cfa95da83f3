"""Constructors match pandas labels by name, as files do."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hybrid
from hybrid.tables.table import ACCOUNTS

SECTORS = ["farm", "mill", "shop"]
CELLS = pd.DataFrame([[10.0, 30, 3], [2, 1, 1], [4, 8, 2]], SECTORS, SECTORS)
OUTPUT = pd.Series([80.0, 90, 40], SECTORS)


def table(cells=CELLS, output=OUTPUT, sectors=SECTORS, **fields):
    rest = {"final_demand": [37, 86, 26], "value_added": [64, 51, 34]}
    return hybrid.Table(sectors=sectors, intermediate=cells, output=output, **rest | fields)


@given(st.permutations(SECTORS), st.permutations(SECTORS), st.permutations(SECTORS))
def test_a_table_takes_labelled_input_in_any_order(rows, columns, order):
    built = table(CELLS.loc[rows, columns], OUTPUT[order], extensions=OUTPUT[rows].to_frame("jobs"))
    assert built.intermediate.tolist() == CELLS.to_numpy().tolist()
    assert built.output.tolist() == built.extensions["jobs"].tolist() == [80, 90, 40]


@pytest.mark.parametrize(
    ("sectors", "labels"),
    [(SECTORS, ["SHOP", "ｍｉｌｌ", " farm"]), (["01", "02", "03"], [3, 2, 1]), ("012", [2, 1, 0])],
)
def test_labels_match_as_in_files(sectors, labels):
    built = table(CELLS.to_numpy(), pd.Series([40.0, 90, 80], labels), list(sectors))
    assert built.output.tolist() == [80, 90, 40]


@pytest.mark.parametrize("sectors", [SECTORS, ["1", "2", "3"]])
def test_row_numbers_are_no_labels(sectors):
    built = table(pd.DataFrame(CELLS.to_numpy()), pd.Series([80.0, 90, 40]), sectors)
    assert built.output.tolist() == [80, 90, 40]


def test_renamed_sectors_follow_the_first_labelled_array():
    with pytest.warns(hybrid.InputNote, match="no label, such as 'farm', names a sector"):
        built = table(output=OUTPUT[::-1], sectors=["農業", "製造", "商業"])
    assert built.output.tolist() == [80, 90, 40]


def test_an_array_whose_labels_name_nothing_stays_in_order_with_a_warning():
    with pytest.warns(hybrid.InputNote, match="output: no label, such as 'c', names a sector"):
        built = table(output=OUTPUT.set_axis(["c", "b", "a"]))
    assert built.output.tolist() == OUTPUT.tolist()


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["farm", "mill", "shops"], "output: unknown sector 'shops'. Did you mean 'shop'"),
        (["farm", "mill", "FARM"], "'farm' is listed twice"),
    ],
)
def test_labels_that_do_not_match_are_refused(labels, message):
    with pytest.raises(hybrid.InputError, match=message):
        table(output=OUTPUT.set_axis(labels))


@pytest.mark.parametrize("columns", [["latitude", "longitude"], ["lat", "lon"], ["緯度", "経度"]])
def test_a_case_takes_places_in_any_order(columns):
    case = hybrid.read_case("example:4x3")
    places = pd.DataFrame(case.locations, case.regions, columns).iloc[[2, 0, 3, 1], ::-1]
    apart = pd.DataFrame(np.arange(16.0).reshape(4, 4), case.regions, case.regions)
    trade = pd.DataFrame([[1.0, 2], [3, 4], [5, 6]], case.sectors, ["exports", "imports"])
    built = hybrid.Case(
        case.tables,
        locations=places,
        distances=apart.iloc[::-1, [1, 0, 3, 2]],
        national=trade.iloc[::-1, ::-1],
    )
    np.testing.assert_array_equal(built.locations, case.locations)
    np.testing.assert_array_equal(built.distances, apart)
    np.testing.assert_array_equal(built.national, trade)


@pytest.mark.parametrize("names", [["region", "sector"], [None, None]])
def test_a_full_table_takes_shuffled_rows_and_swapped_levels(names):
    true = hybrid.read_truth("example:3x2")
    labels, order = true.labels.set_names(names), [4, 1, 5, 0, 2, 3]
    built = hybrid.InterregionalTable(
        regions=true.regions,
        sectors=true.sectors,
        intermediate=pd.DataFrame(true.intermediate, labels, labels).iloc[order, ::-1],
        final_demand=pd.DataFrame(true.final_demand, labels, true.regions).iloc[order, ::-1],
        **{
            name: pd.Series(getattr(true, name), labels).iloc[order].swaplevel()
            for name in ("exports", "imports", "value_added", "output")
        },
    )
    for name in ("intermediate", "final_demand", "exports", "output"):
        np.testing.assert_array_equal(getattr(built, name), getattr(true, name))


def test_a_survey_is_matched_to_its_case():
    case = hybrid.read_case("example:3x2")
    tonnes = pd.DataFrame(np.arange(9.0).reshape(3, 3), case.regions, case.regions)
    flows = {"bulk": tonnes.iloc[::-1], "s02": tonnes.iloc[:, ::-1]}
    survey = hybrid.Survey(name="freight", flows=flows, covers={"bulk": ["S02", "S01"]})
    (held,) = hybrid.Case(case.tables, surveys=[survey]).surveys
    np.testing.assert_array_equal(held.flows, [tonnes, tonnes])
    assert held.covers.tolist() == [[True, True], [False, True]]


@pytest.mark.parametrize("other", ["GOODS", "ｇｏｏｄｓ", " goods"])
def test_a_new_name_is_one_sector_however_it_is_spelt(other):
    merged = hybrid.aggregate(table(), sectors={"farm": "goods", "mill": other})
    assert merged.sectors == ("goods", "shop")
    assert merged.output.tolist() == [170, 40]


@pytest.mark.parametrize("spell", [lambda r, s: f"{r}_{s}", lambda r, s: f"{s}.{r}"])
def test_labels_in_one_text_or_under_a_spare_level_are_matched_too(spell):
    true, order = hybrid.read_truth("example:3x2"), [4, 1, 5, 0, 2, 3]
    rows = [spell(*label) for label in true.labels]
    uses = pd.MultiIndex.from_product([true.regions, ["final demand"]])
    built = replace(
        true,
        output=pd.Series(true.output, rows).iloc[order],
        final_demand=pd.DataFrame(true.final_demand, rows, uses).iloc[order, ::-1],
    )
    np.testing.assert_array_equal(built.output, true.output)
    np.testing.assert_array_equal(built.final_demand, true.final_demand)


def test_frames_in_a_list_or_a_mapping_are_matched():
    case = hybrid.read_case("example:3x2")
    frames = [
        pd.DataFrame(f, case.regions, case.regions).iloc[::-1, [1, 2, 0]] for f in case.survey
    ]
    by_good = dict(zip(case.sectors[::-1], frames[::-1], strict=True))
    built = replace(case, survey=frames, known=by_good)
    np.testing.assert_array_equal([built.survey, built.known], [case.survey] * 2)
    assert table([CELLS.loc[row][::-1] for row in SECTORS]).intermediate[0].tolist() == [10, 30, 3]


def test_an_estimate_s_residuals_are_matched():
    found = hybrid.estimate(hybrid.read_case("example:3x2"))
    given = pd.Series(np.arange(6.0), found.table.labels)[::-1]
    assert replace(found, row_residual=given).row_residual.tolist() == [*range(6)]


def test_booleans_are_no_amounts():
    with pytest.raises(hybrid.InputError, match="output holds true or false"):
        table(output=[True] * 3)


def test_a_table_cut_by_its_first_released_fields_loses_its_parts():
    whole = table(extensions={"jobs": [1, 2, 3]})
    cut = {name: getattr(whole, name)[:2] for name in ACCOUNTS}
    with pytest.warns(hybrid.InputNote, match="extensions was left out"):
        part = replace(whole, sectors=SECTORS[:2], intermediate=CELLS.iloc[:2, :2], **cut)
    assert part.extensions == {}
    with pytest.raises(hybrid.InputError, match=r"extensions\['jobs'\] has shape"):
        table(extensions={"jobs": [1, 2]})


@pytest.mark.parametrize("named", ["lower", "upper"])
def test_bounds_with_row_numbers_go_with_named_ones(named):
    bounds = {"lower": pd.Series([1.0, 2]), "upper": pd.Series([5.0, 6])}
    bounds[named].index = ["b", "a"]
    found = hybrid.minimise(sum, **bounds, evaluations=500)
    np.testing.assert_allclose(found.x, [1, 2], atol=0.01)


@pytest.mark.parametrize("orient", ["dict", "list", "index"])
def test_a_matrix_as_a_mapping_is_refused_since_its_keys_may_be_either_axis(orient):
    with pytest.raises(hybrid.InputError, match="give a DataFrame"):
        table(CELLS.to_dict(orient))
