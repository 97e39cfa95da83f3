"""What tuning gains, what the paper's elitism changes, and how long a report takes.

python benchmarks/comparing.py functions cases elitism report
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean
from timing import DATA, print_table

import hybrid
from hybrid.experiments.anytime import TARGETS
from hybrid.experiments.rank_tests import stratified_rank_sum
from hybrid.text.wording import amount

SEEDS = (1, 2, 3)
TUNERS = {"tuned": {}, "random search": {"sampler": "random", "race": False}}
GA = {
    "population": {"from": 8, "to": 200, "log": True},
    "selection": ["tournament", "roulette", "truncation"],
    "crossover": ["blx", "undx", "arithmetic"],
    "alpha": {"from": 0.1, "to": 1.5},
    "gap": {"from": 0.3, "to": 1.0},
    "elite": {"from": 0.0, "to": 0.5},
}
LAST_RELEASE = "b34fc5d"


def run(keys):
    with tempfile.TemporaryDirectory() as folder:
        found = hybrid.run(keys, folder, jobs=1)
        return found.measured, found.targets()


def contest(top, config, budget, held_out):
    """Tune in each way from each seed, and run all winners and the default on other problems."""
    configs = [{"name": "the paper's settings", "method": config["method"]}]
    for name, keys in TUNERS.items():
        for seed in SEEDS:
            file = top | {"seed": seed, "tune": {"trials": budget} | keys, "config": [config]}
            with tempfile.TemporaryDirectory() as folder:
                configs.append({"name": f"{name}/{seed}"} | hybrid.tune(file, folder, jobs=1).best)
            print(configs[-1], file=sys.stderr, flush=True)
    # One run each, since a run would merge two winners that are alike.
    runs = [run(top | held_out | {"seed": 99, "config": [config]}) for config in configs]
    trials, hits = (pd.concat(frames, ignore_index=True) for frames in zip(*runs, strict=True))
    trials["above"] = np.maximum(trials["rss"] - trials["floor"], trials["resolution"])
    trials["tuner"] = trials["config"].str.partition("/")[0]
    tuned, lines = trials[trials["tuner"] == "tuned"], []
    for name, own in trials.groupby("tuner", sort=False):
        each = own.groupby("config", sort=False)["above"].agg(gmean)
        pairs = [
            (part["above"].to_numpy(), own.loc[own["case"] == case, "above"].to_numpy())
            for case, part in tuned.groupby("case")
        ]
        line = [name, amount(gmean(each), 3), "; ".join(amount(one, 2) for one in each)]
        line.append(f"{stratified_rank_sum(pairs)[0]:.0%}")
        if not hits.empty:
            reached = hits.loc[hits["config"].isin(own["config"]), TARGETS].notna()
            line.append(f"{reached.mean(axis=None):.1%}")
        lines.append(line)
    header = ["", "distance from the least", "by seed", "tuned ends lower", "targets reached"]
    print_table(header[: len(lines[0])], lines)


def functions():
    top = {
        "function": "bbob:1-24:1",
        "variables": 5,
        "search": {"evaluations": "500n"},
        "trials": 1,
    }
    ga = GA | {
        "crossover": [*GA["crossover"], "arex"],
        "parents": {"from": 3, "to": 8},
        "replacement": ["worst", "jgg"],
        "restarts": [False, True],
    }
    contest(top, {"method": "ga", "ga": ga}, 800, {"function": "bbob:1-24:21-23"})


def cases():
    top = {"case": ["example:9x8", "example:6x12"], "ras": {"max_sweeps": 20}, "trials": 4}
    top["search"] = {"evaluations": 3000}
    passes = {"passes": {"from": 1, "to": 10, "log": True}}
    config = {"method": "ras+ga", "ga": GA, "search": passes}
    contest(top, config, 150, {"case": str(DATA / "cases" / "europe-9x12")})


def elitism():
    """The RSS under both readings; where cells keep their signs, less the floor."""
    ga = {
        "selection": ["roulette", "tournament", "truncation"],
        "elitism": ["survive", "overwrite"],
    }
    for case, sweeps, trials, crossovers, bounds in (
        ("europe-9x12", 20, 7, ["arithmetic", "blx", "undx"], "sign"),
        ("finland-19x30", 10_000, 3, ["blx"], "sign"),
        ("finland-19x30", 10_000, 3, ["blx"], "none"),
    ):
        keys = {"case": str(DATA / "cases" / case), "ras": {"max_sweeps": sweeps}, "trials": trials}
        keys["search"] = {"bounds": bounds}
        found, _ = run(
            keys | {"config": [{"method": "ras+ga", "ga": ga | {"crossover": crossovers}}]}
        )
        found["above"] = found["rss"] - (found["floor"] if bounds == "sign" else 0)
        lines = found.groupby("config")["above"].agg(["median", "min", "max"]).map(amount)
        print_table([case, *lines], lines.itertuples())


def report():
    """The processor time of a report on five functions, against the last release's."""
    names = ["sphere", "ellipsoid", "rosenbrock", "rastrigin", "ackley"]
    gas = [{"crossover": ["arithmetic", "blx", "undx"]}, {"preset": "adaptive"}]
    configs = [*({"method": "ga", "ga": ga} for ga in gas), {"method": "sa"}]
    timed = (
        "import hybrid, time; from hybrid import write_report; run = hybrid.load_run('run'); "
        "start = time.process_time(); write_report(run); print(time.process_time() - start)"
    )
    root, lines = Path(__file__).parents[1], []
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder, "old")
        subprocess.run(["git", "clone", "-q", "--no-checkout", root, old], check=True)
        subprocess.run(["git", "-C", old, "checkout", "-q", LAST_RELEASE], check=True)

        def python(code, source):
            env = os.environ | {"PYTHONPATH": str(source)}
            return subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=env)

        keys = {"function": names, "trials": 15, "config": configs}
        python(f"import hybrid; hybrid.run({keys!r}, 'run')", old)  # a folder that both can read
        for name, source in [(LAST_RELEASE, old), ("now", root)] * 2:
            before = sum(os.times()[2:4])
            lines.append((name, float(python(timed, source)), sum(os.times()[2:4]) - before))
    print_table(["seconds", "write_report", "with Python's start and imports"], lines)


if __name__ == "__main__":
    warnings.simplefilter("ignore", hybrid.InputNote)
    for part in sys.argv[1:] or ("functions", "cases", "elitism", "report"):
        start = time.process_time()
        globals()[part]()
        print(f"{part}: {time.process_time() - start:.0f} s of processor time", file=sys.stderr)
