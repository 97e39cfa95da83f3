"""What each estimator gets right and wrong on the real cases."""

import math
import sys
import tempfile
from dataclasses import replace

import numpy as np
import pandas as pd
import real_cases as cut
from real_cases import GROUPS, PLACEHOLDERS, REAL, informed, real
from threadpoolctl import threadpool_limits
from timing import DATA, best_time, peak_memory, print_table

import hybrid
from hybrid.analysis.economy import Economy
from hybrid.estimation.scores import Scorer, output_by_region
from hybrid.estimation.trade.tested import MEASURED, SIZES
from hybrid.estimation.uncertainty.variants import interval
from hybrid.reports.printable import markdown, number, paper_table
from hybrid.tables.interregional import trade_coefficients

DOMESTIC = ("japan-9x12", "indonesia-34x17", "europe-9x12")  # regionalising needs one market
NINE = {
    "selection": ["roulette", "tournament", "truncation"],
    "crossover": ["arithmetic", "blx", "undx"],
}


def run(case, configs, trials=25, **keys):
    source = case if ":" in case else DATA / "cases" / case
    with tempfile.TemporaryDirectory() as folder:
        return hybrid.run({"case": source, "trials": trials, "config": configs, **keys}, folder)


def methods():
    """Every method on europe-9x12, one trial each."""
    case, truth = real("europe-9x12")
    lines = []
    for method, sweeps, ga in [
        ("trade", None, {}),
        ("link", None, {}),
        ("ras", 10_000, {}),
        *[(method, 20, {}) for method in ("ras", "ras+ga", "ras+sa")],
        ("ras+ga", 20, {"preset": "refined"}),
        ("ras+exact", 20, {}),
    ]:
        keys = {"ras": {"max_sweeps": sweeps} if sweeps else {}, "ga": ga}
        seconds, found = best_time(lambda m=method, k=keys: hybrid.estimate(case, m, **k))
        scores = hybrid.score(found, truth)
        name = method + (", refined" if ga else "") + (", 20 sweeps" if sweeps == 20 else "")
        shares = [f"{scores[key]:.1%}" for key in ("trade_error", "cell_error", "drift")]
        lines.append(
            (name, number(round(found.rss, 3), 3), *shares, found.negative_cells, f"{seconds:.3f}")
        )
    print_table(
        ["method", "RSS", "trade error", "cell error", "drift", "negative cells", "seconds"], lines
    )


def paper():
    """The paper's comparison on finland-19x30, under both bounds."""
    both = {"bounds": ["sign", "none"]}
    configs = [{"method": "ras+ga", "ga": both | NINE}, {"method": "ras+sa", "ga": both}]
    configs += [{"method": "ras+ga", "ga": {"preset": "refined"}}, {"method": "ras+exact"}]
    found = run("finland-19x30", configs)
    table = paper_table(found.summary).drop(columns=["RAS alone", "floor"])
    table["median above the floor"] = [number(v, 3) for v in found.summary["above_floor"]]
    print(markdown(table))
    print(f"RAS alone {found.summary['ras_rss'][0]:.6g}, floor {found.summary['floor'][0]:.6g}")
    signed = found.trials[~found.trials["config"].str.contains("none|exact")]["rss"].min()
    print(f"exact {found.trials['rss'].iloc[-1]:.15g}, least sign-bounded search {signed:.15g}")
    print(*found.comparison.verdict, sep="\n", end="\n\n")


def preset():
    """The refined preset against the best of the paper's nine."""
    configs = [{"method": "ras+ga", "ga": NINE}, {"method": "ras+ga", "ga": {"preset": "refined"}}]
    lines = []
    for case, sweeps in (("europe-9x12", 20), ("example:9x12", 10_000)):
        summary = run(case, configs, ras={"max_sweeps": sweeps}).summary
        for line in (summary[:9].nsmallest(1, "median").iloc[0], summary.iloc[9]):
            shares = [f"{line[key]:.1%}" for key in ("trade_error", "cell_error", "drift")]
            lines.append((case, line["config"], number(line["median"] - line["floor"], 2), *shares))
    print_table(
        ["case", "GA", "median RSS above the floor", "trade error", "cell error", "drift"], lines
    )


def combined(case):
    """The case as if every region published foreign and interregional trade as one figure."""
    flags = {"outflows": [], "inflows": [], "exports_combined": True, "imports_combined": True}
    tables = {
        region: replace(t, exports=t.exports + t.outflows, imports=t.imports + t.inflows, **flags)
        for region, t in case.tables.items()
    }
    national = np.column_stack([case.stack("exports").sum(0), case.stack("imports").sum(0)])
    return replace(case, tables=tables, national=national)


def errors(name):
    """The scores of a real case, by what is known. Placeholder tables have one score."""
    scorer = Scorer(real(name)[1])
    found = {kind: scorer(hybrid.estimate(case).table) for kind, case in informed(name).items()}
    if name in PLACEHOLDERS:
        return {kind: {"trade_error": scores["trade_error"]} for kind, scores in found.items()}
    return found


def trade_error(case, truth, method="trade", **settings):
    between = 1 - np.eye(len(case.regions))
    found, true = hybrid.estimate(case, method, **settings).table.flows, truth.flows
    return np.abs((found - true) * between).sum() / np.abs(true * between).sum()


def of_size(name, kind, size, rest):
    """Suites of one of the ``SIZES``: some regions and the ``rest``; else all, or some alone."""
    case, truth, (fewest, most) = informed(name)[kind], real(name)[1], size
    if fewest <= len(case.regions) <= most and not rest:
        yield [(case, truth)]
    if rest and len(case.regions) > fewest + 2 and name not in PLACEHOLDERS:
        sets = cut.samples(case, fewest - 1, 10 if fewest == 2 else 4)
        yield [cut.with_rest(case, truth, kept) for kept in sets]
    if not rest and len(case.regions) > most:
        yield [cut.subset(case, truth, kept) for kept in cut.samples(case, (fewest + most) // 2, 4)]


def measured(kind, size, rest):
    """The least and the greatest of the suites' mean errors, in whole percent."""
    trade, spillover = [], []
    for name in (name for name in REAL if kind in informed(name)):
        for suite in of_size(name, kind, size, rest):
            scores = pd.DataFrame(hybrid.estimate(c, truth=t).scores for c, t in suite).mean()
            trade.append(round(100 * scores["trade_error"], 3))
            if name not in PLACEHOLDERS:
                spillover.append(100 * scores["spillover_error"])
    ends = [(math.floor(min(found)), math.ceil(max(found))) for found in (trade, spillover)]
    return (*ends[0], *ends[1])


def quoted():
    """The errors that an estimate quotes, for hybrid/estimation/trade/tested.py."""
    print("TWO_REGIONS =", measured("nothing", (2, 2), rest=True)[2:])
    for kind, rest in MEASURED:
        print(f"{(kind, rest)}: {[measured(kind, size, rest) for size in SIZES]},", flush=True)


def with_facts(name, draws=5):
    """Each kind of fact, and the cases that have it: several where it is noisy."""
    case, truth = informed(name)["locations"], real(name)[1]
    ways = {"locations alone": [case]}
    for what, by_origin in (("good", False), ("good and origin", True)):
        ways[f"true hauls by {what}"] = [cut.with_hauls(case, truth, by_origin)]
        for noise, detour in ((0.1, 1), (0.2, 1), (0.1, 1.25)):
            longer = ", a quarter longer" if detour > 1 else ""
            ways[f"hauls by {what}, {noise:.0%} noise{longer}"] = [
                cut.with_hauls(case, truth, by_origin, noise, detour, seed) for seed in range(draws)
            ]
    ways["true flows between groups"] = [cut.with_group_flows(case, truth, GROUPS[name])]
    if old := cut.earlier(name):
        ways["a ten-year-old table of groups"] = [cut.with_coarse_table(case, old, GROUPS[name])]
    return ways


def facts():
    """Trade error with facts that a user can look up, beside locations."""
    columns = {}
    for name in REAL[:2]:
        truth, ways = real(name)[1], with_facts(name, 10)
        columns[name] = {
            way: f"{np.mean([trade_error(case, truth) for case in cases]):.1%}"
            for way, cases in ways.items()
        }
    frame = pd.DataFrame(columns).fillna("").reset_index()
    print_table(["trade error, from", *columns], frame.to_numpy())


def targets():
    """The figures that the method is held to."""
    cases, truth = informed("japan-9x12"), real("japan-9x12")[1]
    bare = cases["locations"]
    without, hauls = trade_error(bare, truth), cut.with_hauls(bare, truth, by_origin=True)
    noisy = [cut.with_hauls(bare, truth, True, 0.1, seed=seed) for seed in range(10)]
    lines = [
        ("japan-9x12 with the freight", trade_error(cases["freight"], truth), without),
        ("with true hauls by origin", trade_error(hauls, truth), 0.11),
        ("with 10% noise on them", np.mean([trade_error(one, truth) for one in noisy]), without),
    ]
    searched = trade_error(hauls, truth, "trade+cma")
    lines.append(("trade+cma on the true hauls", searched, lines[1][1] + 0.01))
    for name, target in (("usa-50x12", 0.42), ("indonesia-34x17", 0.58)):
        case = cut.with_group_flows(informed(name)["locations"], real(name)[1], GROUPS[name])
        lines.append(
            (f"{name} from locations and groups", trade_error(case, real(name)[1]), target)
        )
    lines = [(what, f"{found:.1%}", f"{most:.1%}") for what, found, most in lines]
    print_table(["trade error", "measured", "at most"], lines)
    ranges()


def checked(case, truth):
    """The case with the true values of the flows that its estimate lists as worth checking."""
    listed = hybrid.estimate(case).details["flows_to_check"]
    true = truth.trade()["value"]
    chosen = true.index.isin(pd.MultiIndex.from_frame(listed[true.index.names]))
    return replace(case, known=true.where(chosen).to_numpy().reshape(truth.flows.shape))


def known():
    """The errors on the cases with a truth, by what was known."""
    found = {name: errors(name) for name in REAL}
    for name, scores in found.items():
        case, truth = real(name)
        scores["checked"] = hybrid.estimate(checked(case, truth), truth=truth).scores
        scores["true"] = hybrid.estimate(replace(case, survey=truth.flows), truth=truth).scores
    rows = {
        "earlier": "an earlier full table",
        "survey": "an older survey of each good",
        "all goods": "that survey summed over goods",
        "freight": "freight in tonnes, all goods together",
        "locations": "locations alone",
        "nothing": "the regions' totals alone",
        "checked": "the case as it is, and the listed 5% of flows",
        "true": "all the true flows",
    }
    for score in ("trade_error", "spillover_error", "cell_error"):
        names = [name for name in REAL if score == "trade_error" or name not in PLACEHOLDERS]
        figures = {
            text: [found[n].get(kind, {}).get(score) for n in names] for kind, text in rows.items()
        }
        lines = [
            (text, *("" if v is None else f"{v:.1%}" for v in values))
            for text, values in figures.items()
        ]
        print_table([score.replace("_", " "), *names], lines)


def weight():
    """Trade error with the survey's weight measured and set."""
    suites = {name: [real(name)] for name in REAL if real(name)[0].survey is not None}
    for name, [(case, truth)] in list(suites.items()):
        short = name.split("-")[0]
        if (folder := DATA / "earlier" / name).is_dir():
            suites[f"{short}, 1995 from 2005"] = [
                backwards(case, hybrid.read_interregional(folder))
            ]
        for size in (5, 10) if len(case.regions) > 20 else ():
            draws = cut.samples(case, size, 20)
            suites[f"{short}, {size} regions"] = [cut.subset(case, truth, kept) for kept in draws]

    lines = []
    for name, suite in suites.items():
        ways = [{"survey_weight": value} for value in ("auto", 0.3, 0.7, 1)]
        found = np.array([[trade_error(*one, trade=way) for way in ways] for one in suite])
        worst = 100 * (found[:, 0] - found[:, 2]).max()
        lines.append((name, *(f"{mean:.1%}" for mean in found.mean(axis=0)), f"{worst:+.1f}"))
    print_table(["case", "measured", "0.3", "0.7", "1", "worst against 0.7"], lines)


def backwards(case, earlier):
    """The case of the earlier year, with the later year's flows as its survey, and its truth."""
    later = real(case.name)[1].flows
    truth = earlier.in_order_of(case, "The earlier table")
    return hybrid.Case(truth.regional_tables(), later, locations=case.locations), truth


def mean_trade_error(suite, change=lambda case: case, **settings):
    return f"{np.mean([trade_error(change(c), truth, **settings) for c, truth in suite]):.1%}"


def gaps():
    """Trade error where the survey or the tables are poorer than in the cases as they stand."""
    names = [name for name in REAL if real(name)[0].survey is not None]

    def holes(case):
        return np.random.default_rng(2).uniform(size=case.survey.shape) < 0.15

    def first_half(case):
        covered = np.arange(len(case.sectors)) < len(case.sectors) // 2
        return replace(case, survey=case.survey * covered[:, None, None])

    def suppressed(case):
        survey = hybrid.Survey(name="holed", flows=np.where(holes(case), np.nan, case.survey))
        return replace(case, survey=None, surveys=[survey])

    ways = {
        "the case as it is": lambda case: case,
        "no locations": lambda case: replace(case, locations=None),
        "only the first half of the goods surveyed": first_half,
        "15% of the survey's cells suppressed": suppressed,
        "those cells given as 0": lambda case: replace(case, survey=case.survey * ~holes(case)),
    }
    lines = [
        (way, *(mean_trade_error([real(n)], change) for n in names)) for way, change in ways.items()
    ]
    merged = [
        "" if n in PLACEHOLDERS else mean_trade_error([real(n)], combined, trade={"excess": "trim"})
        for n in names
    ]
    print_table(["trade error", *names], [*lines, ("trade columns combined", *merged)])


def inside(case, truth, draws=40):
    """Whether each true figure lies inside its 90% interval, for those figures that are not 0."""
    details = hybrid.estimate(case, trade={"draws": draws}).details
    induced, member = (
        output_by_region(truth),
        np.repeat(np.eye(len(case.regions)), len(case.sectors), 0),
    )
    true = {
        "coefficient": trade_coefficients(truth.flows) * (1 - np.eye(len(case.regions))),
        "spillover": induced[member == 0],
        "multiplier": induced.sum(axis=1),
    }
    found = {}
    for name, values in true.items():
        bounds = details[f"{name}_intervals"].assign(true=values.ravel()).query("true > 0")
        found[name] = bounds["true"].between(bounds["lower"] - 1e-12, bounds["upper"] + 1e-12)
    return found


def coverage():
    """How often the truth lies inside the 90% intervals."""
    lines = []
    for name in REAL:
        found = inside(*real(name))
        shares = [f"{one.mean():.0%}" for one in found.values()]
        lines.append((name, *([shares[0], "", ""] if name in PLACEHOLDERS else shares)))
    print_table(["case", "flows", "spillovers", "multipliers"], lines)


def effects(table):
    """What ``impact`` gives each region for a unit of spending: spender by good by region."""
    economy = Economy(table, drop_transit=True)
    n, k = economy.shape
    by_region = economy.system.multipliers(economy.each_region(np.ones(n * k))).reshape(n, k, n)
    return np.einsum("iod,oia->dia", economy.suppliers, by_region)


def held(case, truth, draws=40):
    """Whether each true effect is in its range: those on the spender, and those on the others."""
    found = hybrid.estimate(case)
    low, high = interval([effects(table) for table in hybrid.variants(found, draws)])
    true = effects(truth)
    within = (low - 1e-9 <= true) & (true <= high + 1e-9)
    counted = (true > 1e-9) & (np.array(case.regions) != "Rest")[:, None, None]
    own = np.eye(len(case.regions), dtype=bool)[:, None]
    return within[counted & own], within[counted & ~own]


def range_suites(name):
    """The kinds of case in which ranges are tested."""
    cases, truth = informed(name), real(name)[1]
    bare, best = cases["locations"], cases.get("freight") or real(name)[0]
    pairs = [cut.with_rest(bare, truth, kept) for kept in cut.samples(bare, 1, 10)]
    few = [*cut.samples(best, 2, 6), *cut.samples(best, 3, 3)]
    suites = {
        "every region's table": [(best, truth)],
        "two or three regions and the rest": [cut.with_rest(best, truth, kept) for kept in few],
        "one region and the rest": pairs,
    }
    if name in DOMESTIC:
        suites["regionalised"] = [cut.regionalised(bare, truth)]
        suites["one region and the rest, regionalised"] = [cut.regionalised(*one) for one in pairs]
    return suites


def ranges():
    """How often the true effect on the spending region (and on others) is in impact's range."""
    names = [name for name in REAL if name not in PLACEHOLDERS]
    shares = {}
    for name in names:
        for kind, suite in range_suites(name).items():
            found = zip(*(held(*one) for one in suite), strict=True)
            shares.setdefault(kind, {})[name] = [np.concatenate(one).mean() for one in found]
    lines = []
    for kind, by_name in shares.items():
        pairs = [*map(by_name.get, names), np.mean([*by_name.values()], axis=0)]
        lines.append((kind, *("" if p is None else f"{p[0]:.0%} ({p[1]:.0%})" for p in pairs)))
    print_table(["inside the 90% range", *names, "mean; the aim is 85% to 95%"], lines)


def large_case(regions, sectors):
    """A consistent synthetic case, made without its dense table; the seconds to estimate it."""
    rng, names = np.random.default_rng(0), [f"S{number}" for number in range(sectors)]
    flows = rng.lognormal(0, 1, (sectors, regions, regions)) * (1 - np.eye(regions))
    tables = {}
    for region in range(regions):
        use, out, into = (
            rng.uniform(0, 9, (sectors, sectors)),
            flows[:, region].sum(1),
            flows[:, :, region].sum(1),
        )
        output = use.sum(axis=1) + into + out
        accounts = {"final_demand": 2 * into, "outflows": out, "inflows": into, "output": output}
        tables[f"R{region}"] = hybrid.Table(
            sectors=names, intermediate=use, value_added=output - use.sum(axis=0), **accounts
        )
    survey = flows * rng.lognormal(0, 0.5, flows.shape)
    case = hybrid.Case(tables, survey, locations=rng.uniform(30, 45, (regions, 2)))
    return best_time(lambda: hybrid.estimate(case), 1)[0]


def scale():
    """The time and memory of the method trade."""
    case = real("world-40x35")[0]
    ours = best_time(lambda: hybrid.estimate(case))[0]
    search = hybrid.estimate(case, "ras+ga", ras={"max_sweeps": 100}).seconds
    lines = [
        (
            "world-40x35",
            f"{ours:.2f} s, {ours / search:.3f} of a GA trial's search ({search:.1f} s)",
        )
    ]
    for regions, sectors in ((100, 140), (400, 35)):
        peak, seconds = peak_memory(large_case, regions, sectors)
        ratio = peak / (8 * (regions * sectors) ** 2)
        lines.append(
            (
                f"{regions} by {sectors}, synthetic",
                f"{seconds:.1f} s, peak {peak / 1e9:.2f} GB, {ratio:.2f} times its dense table",
            )
        )
    print_table(["case", "measured"], lines)


if __name__ == "__main__":
    every = (targets, known, facts, quoted, weight, gaps, coverage, methods, scale, preset, paper)
    parts = {part.__name__: part for part in (*every, ranges)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or [part.__name__ for part in every]:
            parts[name]()
