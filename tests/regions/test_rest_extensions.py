"""Jobs and the like add up to the nation's once the rest is added, or the user is told."""

import numpy as np
import pytest

import hybrid


def with_jobs(scale, jobs):
    return hybrid.Table(
        sectors=["farm", "mill"],
        intermediate=scale * np.array([[10, 30], [20, 10]]),
        final_demand=[60 * scale, 70 * scale],
        value_added=[70 * scale, 60 * scale],
        output=[100 * scale] * 2,
        extensions={"jobs": jobs},
    )


@pytest.mark.parametrize("jobs", [[60_000, 20_000], [0.06, 0.02]])
def test_an_extension_in_another_unit_than_the_nations_is_refused(jobs):
    with pytest.raises(hybrid.InputError, match=r"'jobs' is .* and 400 in the nation"):
        hybrid.add_rest(hybrid.Case({"A": with_jobs(2, jobs)}), with_jobs(10, [300, 100]))


@pytest.mark.parametrize(("jobs", "total"), [([60, 20], 400), ([60, 120], 500)])
def test_an_extension_adds_up_to_the_nations_or_is_named(jobs, total):
    case = hybrid.add_rest(hybrid.Case({"A": with_jobs(2, jobs)}), with_jobs(10, [300, 100]))
    assert sum(t.extensions["jobs"].sum() for t in case.tables.values()) == pytest.approx(total)
    said = " ".join(case.assumptions)
    assert ("needed no mending" in said) == (total == 400)
    assert ("now have 500, against the nation's 400" in said) == (total == 500)
