"""The real tables, cut into the kinds of case that users have. Each case comes with its truth."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2
from timing import DATA

import hybrid
from hybrid.tables.geography import great_circle

REAL = ("japan-9x12", "europe-9x12", "world-40x35", "usa-50x12", "indonesia-34x17")
PLACEHOLDERS = ("usa-50x12",)  # its flows are real, and its regional tables are not
GROUPS = dict(zip(REAL, (4, 4, 8, 9, 7), strict=True))


@cache
def real(name):
    case = hybrid.read_case(DATA / "cases" / name)
    return case, hybrid.read_truth(DATA / "cases" / name).in_order_of(case, "The truth")


@cache
def earlier(name):
    folder = DATA / "earlier" / name
    return hybrid.read_interregional(folder) if folder.is_dir() else None


def freight(unit="thousand tonnes"):
    flows = pd.read_csv(DATA / "freight/japan-2022-nine-regions.csv", skiprows=1, index_col=0)
    return hybrid.Survey(name="freight", flows=flows, unit=unit)


def informed(name):
    """A real case with each kind of survey that its data allow, or none."""
    case = real(name)[0]
    bare = replace(case, survey=None)
    cases = {"locations": bare, "nothing": replace(bare, locations=None)}
    if name == "japan-9x12":
        cases = {"freight": replace(bare, surveys=[freight()]), **cases}
    if case.survey is not None:
        summed = hybrid.Survey(name="summed", flows=case.survey.sum(axis=0), unit="money")
        cases = {"survey": case, "all goods": replace(bare, surveys=[summed]), **cases}
    if earlier(name):
        cases = {"earlier": replace(bare, earlier=earlier(name)), **cases}
    return cases


def with_hauls(case, truth, by_origin, noise=0.0, detour=1.0, seed=0):
    """The case with the true mean hauls, times a detour and noise of this deviation in logs."""
    flows = truth.flows.clip(min=0) * (1 - np.eye(len(case.regions)))
    axes = 2 if by_origin else (1, 2)
    with np.errstate(invalid="ignore"):
        km = (flows * great_circle(case.locations)).sum(axes) / flows.sum(axes)
    return replace(
        case, hauls=km * detour * np.random.default_rng(seed).lognormal(0, noise, km.shape)
    )


def clusters(case, count):
    """Each region's group, by k-means on the locations."""
    labels = kmeans2(case.locations, count, minit="++", seed=1)[1]
    return {region: f"G{label}" for region, label in zip(case.regions, labels, strict=True)}


def with_group_flows(case, truth, count):
    """The case with the true flows between groups of its regions."""
    groups = clusters(case, count)
    flows = hybrid.aggregate(truth, regions=groups).trade()["value"].clip(lower=0)
    return replace(case, groups=groups, group_flows=flows)


def with_coarse_table(case, table, count):
    """The case with a full table, merged into groups, as its earlier one."""
    groups = clusters(case, count)
    return replace(case, groups=groups, earlier=hybrid.aggregate(table, regions=groups))


def samples(case, size, count, seed=14):
    """Random sets of regions; or, of one region each, sets that are spread over the list."""
    if size == 1:
        return [[region] for region in case.regions[:: -(-len(case.regions) // count)]]
    rng = np.random.default_rng([seed, size])
    return [rng.choice(case.regions, size, replace=False).tolist() for _ in range(count)]


def subset(case, truth, kept):
    """Some regions as a nation of their own. The others become abroad."""
    cut, true = hybrid.split(truth, regions=kept, survey=case)
    return replace(cut, survey_unit="money"), true


def nation_of(truth):
    whole = hybrid.aggregate(truth, regions=dict.fromkeys(truth.regions, "nation"))
    return whole.regional_tables()["nation"]


def with_rest(case, truth, kept):
    """Some regions' tables and the nation's, as ``hybrid import --rest`` would join them."""
    others = [region for region in case.regions if region not in kept]
    merged = dict.fromkeys(others, "Rest")
    at, outside = ([case.regions.index(r) for r in regions] for regions in (kept, others))
    member = np.eye(len(case.regions))
    member = np.vstack([member[at], member[outside].sum(axis=0)])
    placed = case.locations is not None
    given = hybrid.Case(
        {region: case.tables[region] for region in kept},
        locations=case.locations[at] if placed else None,
    )
    order = hybrid.Case(given.tables | {"Rest": case.tables[others[0]]})
    known = hybrid.Outside(
        surveys=[replace(one, flows=member @ one.flows @ member.T) for one in case.all_surveys],
        earlier=case.earlier
        and hybrid.aggregate(case.earlier, regions=merged).in_order_of(order, ""),
        locations=case.locations[outside] if placed else None,
    )
    built = hybrid.add_rest(given, nation_of(truth), outside=known)
    return built, hybrid.aggregate(truth, regions=merged).in_order_of(built, "The truth")


def regionalised(case, truth):
    """The case made anew from the nation's table and each region's output."""
    activity = pd.DataFrame(case.stack("output").clip(min=0), case.regions, case.sectors)
    locations = case.locations if len(case.regions) > 2 else None
    built = hybrid.regionalise(nation_of(truth), activity, locations=locations)
    return built, truth.in_order_of(built, "The truth")
