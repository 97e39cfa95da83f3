"""Lags count rows, so labels that show rows to be out of step are refused."""

import pandas as pd
import pytest

from hybrid import InputError
from hybrid.econometrics import parse_model, solve_model

SPELLINGS = """
平成29年度|平成30年度|令和元年度|令和２年度
S63|H1|H2|H3
FY2018|FY2019|FY2020|FY2021
2018年(平成30年)|2019(令和元)年|2020 (p)|2021年速報
平成30(2018)年|平成31(2019)年|令和2(2020)年|R.3
2009/10|2010/11|2011/12|2012/13
1998-1999|1999-2000|2000-2001|2001-2002
1995|2000|2005|2010
-1|0|1|2
第9期|第10期|第11期|第12期
2019Q3|2019Q4|2020Q1|2020Q2
Q3 2019|Q4 2019|Q1 2020|Q2 2020
3Q99|4Q99|1Q00|2Q00
Q3-19|Q4-19|Q1-20|Q2-20
3rd quarter 2019|4th quarter 2019|1st quarter 2020|2020-Q2
2019:3|2019:4|2020:1|2020:2
2019.3|2019.4|2020.1|2020.2
2019.5|2019.75|2020|2020.25
20193|20194|20201|20202
2019 III|2019 IV|2020 Ⅰ|2020年Ⅱ期
2019T3|2019T4|2020T1|2020T2
2019年度第3四半期|2019年度第4四半期|2020年度第1四半期|2020年度第2四半期
2019年7-9月期|2019年10～12月|令和2年1-3月期|2020/ 4- 6.
Jul-Sep 2019|Oct-Dec 2019|Jan-Mar 2020|Apr-Jun 2020
2019H1|2019H2|H1 2020|H2 2020
2019年度上期|2019年度下期|2020年度上半期|2020年度下半期
2019年11月|2019年12月|2020年1月|2020年2月
2019年度12月|2019年度1月|2019年度2月|2019年度3月
H31.3|H31.4|R1.5|R1.6
2019-06|2019-09|2019-12|2020-03
2019M11|2019M12|2020M1|2020M02
201911|201912|202001|202002
11/2019|12/2019|01/2020|02/2020
Nov 2019|December 2019|2020 Jan|Feb. 2020
Nov-99|Dec-99|Jan-00|Feb-00
11月|12月|1月|2月
2019-W51|2019-W52|2020-W01|2020-W02
2019-07-01|2019-10-01|2020-01-01|2020-04-01
2019-11-30 00:00:00|2019-12-31T00:00:00Z|2020/1/31|2020年2月29日
2020-01-31|2020-02-28|2020-03-31|2020-04-30
20191101|20191201|20200101|20200201
01/07/2019|01/10/2019|01/01/2020|01/04/2020
7/1/19|10/1/19|1/1/20|4/1/20
31.12.2017|31.12.2018|31.12.2019|31.12.2020
1 Nov 2019|Dec 1, 2019|1st January 2020|01-Feb-20
2020-01-09|2020-01-10|2020-01-13|2020-01-14
2020-01-01 22:00|2020-01-01 23:00|2020-01-02 00:00|2020-01-02 01:00
01/30|01/31|02/01|02/02
t0|t2|t4|t6
2019(3)|2019(4)|2020(1)|2020(2)
43770|43800|43831|43862
'98|'99|'00|'01
98/99|99/00|00/01|01/02
1996 [YR1996]|1997 [YR1997]|1998 [YR1998]|1999 [YR1999]
1996JJ00|1997JJ00|1998JJ00|1999JJ00
FY2018/19 Q3|FY2018/19 Q4|FY2019/20 Q1|2019-20 Q2
3T18|4T18|1T19|2T19
2018年第三四半期|2018年四季度|2019년 1분기|Second quarter 2019
2018 3/4|2018 4/4|2019 1/4|2019 2/4
201803|201804|201901|201902
11/19|12/19|01/20|02/20
Dezember 2019|janv. 2020|févr. 2020|März 2020
2019.8333333333333|2019.9166666666667|2020.0|2020.0833333333333
11/1/2019 12:00:00 AM|12/1/2019 12:00:00 AM|1/1/2020 12:00:00 AM|2/1/2020 12:00:00 AM
2020-01-01|2020-01-15|2020-02-01|2020-02-15
2020-01-01 00:00:00|2020-01-01 00:00:01|2020-01-01 00:00:02|2020-01-01 00:00:03
2020-03-08 00:00-05:00|2020-03-08 01:00-05:00|2020-03-08 03:00-04:00|2020-03-08 04:00-04:00
"""
PERIODS = [line.split("|") for line in SPELLINGS.strip().splitlines()]
PERIODS += [pd.period_range("2019-11", periods=4, freq=unit) for unit in ("Y", "Q", "M", "W", "D")]
PERIODS += [pd.date_range("2019-11", periods=4, freq=unit) for unit in ("YS", "QE", "BME", "W")]


def lagged(periods):
    data = pd.DataFrame({"x": range(len(periods))}, index=periods)
    return solve_model(parse_model("y = x(-1)"), data).values["y"].tolist()


@pytest.mark.parametrize("periods", PERIODS, ids=lambda periods: str(periods[0]))
def test_periods_must_be_in_order_and_complete(periods):
    assert lagged(periods) == [0, 1, 2]
    with pytest.raises(InputError, match="oldest period first"):
        lagged(periods[::-1])
    with pytest.raises(InputError, match="the periods jump from"):
        lagged(pd.Index(periods).delete(2))


def test_labels_that_are_only_partly_understood_are_held_to_their_years():
    seasons = ["kesä 2019", "syksy 2019", "talvi 2020", "kevät 2020"]
    assert lagged(seasons) == [0, 1, 2]
    with pytest.raises(InputError, match="oldest period first"):
        lagged(seasons[::-1])


@pytest.mark.parametrize(
    "periods",
    [
        "平成30年|平成31年|令和元年|令和2年",
        "2018|2019|2019 (r)|2020",
        "2018|2019|2019*|2020",
        "2000|2005|2011|2016",
        "2019-03|2019-06|2019-10|2020-01",
        "2019-02|2019-03|2019-04|2020-01",
    ],
)
def test_a_repeat_in_other_words_and_a_slightly_longer_step_are_refused(periods):
    with pytest.raises(InputError, match=r"each period takes one row|the periods jump"):
        lagged(periods.split("|"))


@pytest.mark.parametrize("periods", ["00:00|01:00|02:00|03:00", "9.5|10.5|11.5|12.5"])
def test_hours_and_decimals_are_no_years(periods):
    assert lagged(periods.split("|")) == [0, 1, 2]


def test_working_days_may_skip_a_holiday_but_not_a_fortnight():
    days = pd.bdate_range("2020-06-01", periods=40)
    assert len(lagged(days.delete(24))) == 38
    with pytest.raises(InputError, match="the periods jump from"):
        lagged(days.delete(range(20, 30)))


def test_a_row_that_is_no_period_is_refused():
    for periods in (["2019", "2020", "Total"], ["2019Q4", "2019", "2020Q1"]):
        with pytest.raises(InputError, match="is not a period like the others"):
            lagged(periods)
    assert lagged(["first", "second", "third"]) == [0, 1]


def test_a_period_is_found_in_any_spelling():
    data = pd.DataFrame({"x": [1, 2, 3]}, index=pd.date_range("2020", periods=3, freq="MS"))
    solved = solve_model(parse_model("y = x"), data, start="2020/2/1", end="令和2年2月1日")
    assert solved.values["y"].tolist() == [2]
