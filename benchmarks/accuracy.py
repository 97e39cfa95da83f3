"""What each estimator gets right and wrong on the real cases."""

import sys
import tempfile
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from timing import DATA, best_time, peak_memory, print_table

import hybrid
from hybrid.estimation.scores import Scorer, output_by_region
from hybrid.reports.printable import markdown, number, paper_table
from hybrid.tables.interregional import trade_coefficients

REAL = ("europe-9x12", "world-40x35", "usa-50x12", "indonesia-34x17")
PLACEHOLDERS = ("usa-50x12",)  # its flows are real, and its regional tables are not
NINE = {
    "selection": ["roulette", "tournament", "truncation"],
    "crossover": ["arithmetic", "blx", "undx"],
}


@cache
def real(name):
    case = hybrid.read_case(DATA / "cases" / name)
    return case, hybrid.read_truth(DATA / "cases" / name).in_order_of(case, "The truth")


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


def informed(name):
    """A real case with each kind of information that its data allow, by the keys of MEASURED."""
    case = real(name)[0]
    bare = replace(case, survey=None)
    cases = {"locations": bare, "nothing": replace(bare, locations=None)}
    if case.survey is not None:
        summed = hybrid.Survey(name="summed", flows=case.survey.sum(axis=0))
        cases = {"survey": case, "all goods": replace(bare, surveys=[summed]), **cases}
    if (folder := DATA / "earlier" / name).is_dir():
        cases = {"earlier": replace(bare, earlier=hybrid.read_interregional(folder)), **cases}
    return cases


def against_the_rest(name, most=10):
    """Cases of two regions, each with its truth: one of the regions, and all the others merged."""
    whole = real(name)[1]
    for region in whole.regions[:: -(-len(whole.regions) // most)]:
        truth = hybrid.aggregate(whole, regions={r: "rest" for r in whole.regions if r != region})
        yield hybrid.Case(truth.regional_tables()), truth


def errors(name):
    """The scores of a real case, by the keys of MEASURED. Placeholder tables have one score."""
    scorer = Scorer(real(name)[1])
    found = {kind: scorer(hybrid.estimate(case).table) for kind, case in informed(name).items()}
    if name in PLACEHOLDERS:
        return {kind: {"trade_error": scores["trade_error"]} for kind, scores in found.items()}
    pairs = [hybrid.estimate(case, truth=truth).scores for case, truth in against_the_rest(name)]
    return found | {"two regions": pd.DataFrame(pairs).mean().to_dict()}


def checked(case, truth):
    """The case with the true values of the flows that its estimate lists as worth checking."""
    listed = hybrid.estimate(case).details["flows_to_check"]
    true = truth.trade()["value"]
    chosen = true.index.isin(pd.MultiIndex.from_frame(listed[true.index.names]))
    return replace(case, known=true.where(chosen).to_numpy().reshape(truth.flows.shape))


def known():
    """The errors on the four cases with a truth, by what was known."""
    found = {name: errors(name) for name in REAL}
    for name, scores in found.items():
        case, truth = real(name)
        scores["checked"] = hybrid.estimate(checked(case, truth), truth=truth).scores
        scores["true"] = hybrid.estimate(replace(case, survey=truth.flows), truth=truth).scores
    rows = {
        "earlier": "an earlier full table",
        "survey": "an older survey of each good",
        "all goods": "that survey summed over goods",
        "locations": "locations alone",
        "nothing": "the regions' totals alone",
        "checked": "the case as it is, and the listed 5% of flows",
        "true": "all the true flows",
        "two regions": "one region and the rest",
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
    rng = np.random.default_rng(14)
    suites = {name: [real(name)] for name in REAL if real(name)[0].survey is not None}
    for name, [(case, truth)] in list(suites.items()):
        short = name.split("-")[0]
        if (folder := DATA / "earlier" / name).is_dir():
            suites[f"{short}, 1995 from 2005"] = [
                backwards(case, hybrid.read_interregional(folder))
            ]
        for size in (5, 10, 20) if len(case.regions) > 20 else ():
            draws = [rng.choice(case.regions, size, replace=False) for _ in range(10)]
            cut = [hybrid.split(truth, regions=chosen, survey=case) for chosen in draws]
            suites[f"{short}, {size} regions"] = cut

    lines = []
    for name, suite in suites.items():
        ways = [{"survey_weight": value} for value in ("auto", 0.3, 0.7, 1)]
        lines.append((name, *(mean_trade_error(suite, trade=way) for way in ways)))
    print_table(["case", "measured", "0.3", "0.7", "1"], lines)


def backwards(case, earlier):
    """The case of the earlier year, with the later year's flows as its survey, and its truth."""
    later = real(case.name)[1].flows
    truth = earlier.in_order_of(case, "The earlier table")
    return hybrid.Case(truth.regional_tables(), later, locations=case.locations), truth


def mean_trade_error(suite, change=lambda case: case, **settings):
    found = [hybrid.estimate(change(case), truth=truth, **settings) for case, truth in suite]
    return f"{np.mean([one.scores['trade_error'] for one in found]):.1%}"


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
        suites = {kind: [(case, real(name)[1])] for kind, case in informed(name).items()}
        del suites["nothing"]
        if name not in PLACEHOLDERS:
            suites["two regions"] = list(against_the_rest(name))
        for kind, suite in suites.items():
            found = [inside(case, truth) for case, truth in suite]
            shares = {key: f"{pd.concat(one[key] for one in found).mean():.0%}" for key in found[0]}
            if kind == "two regions":
                shares["coefficient"] = ""
            if name in PLACEHOLDERS:
                shares |= {"spillover": "", "multiplier": ""}
            lines.append((name, kind, *shares.values()))
    print_table(["case", "from", "flows", "spillovers", "multipliers"], lines)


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
    every = (known, weight, gaps, coverage, methods, scale, preset, paper)
    parts = {part.__name__: part for part in every}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
