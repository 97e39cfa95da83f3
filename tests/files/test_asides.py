"""Japanese headings, remarks, totals and suppressed cells, in every plain shape of input."""

import numpy as np
import pytest

import hybrid
from hybrid import InputError
from hybrid.errors import InputNote
from hybrid.grids.sources import read_grid
from hybrid.inputs.balancing import read_matrix, read_vector
from hybrid.inputs.mappings import read_mapping
from hybrid.inputs.reader import read
from hybrid.inputs.schema import Schema

FLOWS = {"keys": ("sector", "origin", "destination"), "figures": {"value": "any"}}
LINES = "farm,N,S,10\nfarm,S,N,20\nmill,N,S,400\n"


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return tmp_path / "in.csv"

    return write


def flows(path, **options):
    return read(path, Schema(**FLOWS, **options)).frame.reset_index()


@pytest.mark.parametrize(
    "headings",
    [
        "品目,発地,着地,数量",
        "部門名,発都道府県,着都道府県,金額（百万円）",
        "Commodity,From,To,Value [t]",
        "品　目,origin,着地,ﾄﾝ数",
    ],
)
def test_other_names_of_headings(headings, file):
    assert flows(file(f"{headings}\n{LINES}")).to_numpy().tolist()[1] == ["farm", "S", "N", 20]


def test_the_own_name_wins_and_two_others_are_refused(file):
    assert flows(file("品目,発地,着地,数量,value\nfarm,N,S,1,2"))["value"].tolist() == [2]
    with pytest.raises(InputError, match="both '数量' and '金額'"):
        flows(file("品目,発地,着地,数量,金額\nfarm,N,S,1,2"))


def test_a_missing_column_names_all_that_are_wanted(file):
    with pytest.raises(
        InputError, match=r"no column 'origin'.*'sector' \(部門\).*'value' \(金額\)"
    ):
        flows(file("品目,どこ,着地,数量\n" + LINES))


def test_a_mapping_with_japanese_headings_and_remarks(file):
    assert read_mapping(file("備考,統合後,統合前\n,x,a\n済,y,b")) == {"a": "x", "b": "y"}
    assert read_mapping(file("fine,coarse,備考\na,x,\nb,y,済")) == {"a": "x", "b": "y"}


@pytest.mark.parametrize(
    "lines",
    [
        LINES + "Total,,,430",
        LINES + "合計,合計,合計,431",
        LINES + ",,Total,",
        "総計,,,430\n" + LINES,
        LINES + "farm,Total,,30\nmill,N,計,400\n全国,,,430",
        "farm,N,S,10\nfarm,S,N,20\nfarm total,,,30\nmill,N,S,400\n小計,,,400\n合計,,,430",
    ],
)
def test_totals_of_records_are_passed_over(lines, file):
    with pytest.warns(InputNote, match="passed over"):
        read = flows(file("sector,origin,destination,value\n" + lines))
    assert read["value"].tolist() == [10, 20, 400]


def test_a_wrong_total_is_refused(file):
    with pytest.raises(InputError, match=r"row 5, column D: 'Total' is 1,430.* add up to 430"):
        flows(file(f"sector,origin,destination,value\n{LINES}Total,,,1430"))
    with pytest.raises(InputError, match=r"row 3, column B: '合計' is 9"):
        read_vector(file("a,1\nb,2\n合計,9"))
    with pytest.raises(InputError, match=r"row 3, column D: 'Total' is 9"):
        read_matrix(file(",a,b,Total\nx,1,2,3\ny,3,4,9"))


def test_labels_that_only_sound_like_totals_or_headings_stay(file):
    assert len(read_vector(file("a,10\nb,20\nTotal services,50\n体重計,70"))) == 4
    assert len(read_vector(file("industry,1\nb,2\nTotal,3"), ["industry", "b", "total"])) == 3
    assert len(flows(file("品目,発地,着地,数量\n合計,N,S,1\n合計,S,N,2"))) == 2


@pytest.mark.filterwarnings("ignore::hybrid.errors.InputNote")
@pytest.mark.parametrize(
    "text",
    [
        ",a,b,Remarks\nx,1,2,checked\ny,3,4,",
        ",a,備考,b\nx,1,,2\ny,3,2015年,4",
        "Notes,sector,a,b\nnew,x,1,2\n,y,3,4",
        "Description,a,b\nx,1,2\ny,3,4",
        ",a,b,合計\nx,1,2,3\ny,3,4,7\n合計,4,6,10",
        ",Total,a,b,Note\nTotal,,4,6,\nx,3,1,2,\ny,7,3,4,see above",
    ],
)
def test_what_stands_beside_a_matrix(text, file):
    assert read_matrix(file(text)).to_dict() == {"a": {"x": 1, "y": 3}, "b": {"x": 2, "y": 4}}


@pytest.mark.parametrize("mark", ["x", "Ｘ", "S", "(D)", "秘", "秘匿", "...", "…", "NA"])
def test_a_suppressed_cell_is_neither_zero_nor_blank(mark, file):
    grid = read_grid(file(f",a,b,c\nr,{mark},,-"))
    np.testing.assert_array_equal(
        grid.numbers([1], [1, 2, 3], gap=0.0, suppressed=True), [[np.nan, 0, 0]]
    )
    path = file(f"品目,発地,着地,数量\nfarm,N,S,{mark}\nfarm,S,N,2\n計,,,50")
    with pytest.warns(InputNote):
        np.testing.assert_array_equal(flows(path, suppressed=True)["value"], [np.nan, 2])
        with pytest.raises(InputError, match="row 2, column D"):
            flows(path)


@pytest.mark.parametrize("name", ["Total", "合計", "Sum", "Notes", "備考", "Source"])
@pytest.mark.parametrize("axis", ["regions", "sectors"])
def test_a_stored_label_is_never_taken_for_a_total_or_a_remark(name, axis, tmp_path):
    case = hybrid.read_case("example:3x3")
    case = hybrid.aggregate(case, **{axis: {getattr(case, axis)[-1]: name}})
    result = hybrid.estimate(case)
    hybrid.write_case(case, tmp_path / "case")
    hybrid.write_result(result, tmp_path / "result")
    again = hybrid.estimate(hybrid.read_case(tmp_path / "case")).table
    for table in (again.in_order_of(case, "it"), hybrid.read_result(tmp_path / "result").table):
        np.testing.assert_allclose(table.intermediate, result.table.intermediate)
