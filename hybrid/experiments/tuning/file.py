"""A file to tune: reading it, and writing the run files that follow from it."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.errors import InputError, listing
from hybrid.estimation.configuration import Configuration, Keys, flattened
from hybrid.estimation.settings import Config
from hybrid.experiments.functions import FunctionConfig
from hybrid.experiments.inputs import Input, relative_to
from hybrid.experiments.run_file import Head, read_inputs, split_keys
from hybrid.experiments.tuning.race import Tune
from hybrid.experiments.tuning.ranges import ConfigRanges, as_grid, range_or_key
from hybrid.files.cases import is_example
from hybrid.search.functions import reference_of
from hybrid.settings import SettingError


@dataclass(frozen=True)
class TuneFile:
    """A file to tune, checked, with its problems read. Its paths start from ``home``."""

    head: Head
    plan: Tune
    tables: list[ConfigRanges]
    tuned_on: list[Input]
    held_out: list[Input]
    home: Path

    @classmethod
    def of(cls, keys: Mapping[str, Any], home: Path, where: str) -> "TuneFile":
        """Check a file's keys, which errors call ``where``."""
        if not isinstance(keys.get("tune"), Mapping):
            raise InputError(
                f"{where} has no table [tune]. Add one, with its budget: trials = 500."
            )
        try:
            plan = Tune.of(keys["tune"])
        except SettingError as error:
            raise InputError(f"{where}: tune.{error}") from None
        kind = FunctionConfig if "function" in keys else Config
        head, shared = split_keys({k: v for k, v in keys.items() if k != "tune"}, kind, where)
        if head.control is not None:
            raise InputError(f"{where}: control: a tuning compares with the default; leave it out.")
        tables = list(_tables(kind, head, shared, plan, home / head.modules, where))
        others = head.model_copy(update={_problem_key(head): plan.held_out})
        held_out = read_inputs(others, home, f"{where}: tune.held_out") if plan.held_out else []
        file = cls(head, plan, tables, read_inputs(head, home, where), held_out, home)
        file._check_problems(where)
        file._check_costs(where)
        return file

    @property
    def problems(self) -> list[Input]:
        return self.tuned_on + self.held_out

    def _check_problems(self, where: str) -> None:
        problems = self.problems
        if self.plan.trials < (least := max(4 * len(problems), 8)):
            raise InputError(
                f"{where}: tune.trials: it takes at least {least} to tune and then test the winner "
                "on these problems, and hundreds to tune well."
            )
        hashes = [one.record(self.home)["hash"] for one in problems]
        if twice := [one.name for at, one in enumerate(problems) if hashes[at] in hashes[:at]]:
            raise InputError(
                f"{where}: {listing(twice)} is listed twice; tune on it or hold it out."
            )
        bare = [one.name for one in problems if getattr(one, "truth", None) is None]
        if bare and self.plan.figure == "trade_error":
            raise InputError(f"{where}: tune.figure: there is no true table of {listing(bare)}.")

    def _check_costs(self, where: str) -> None:
        """Costs can be ranked only if all configurations mean the same by them."""
        if self.plan.figure != "cost":
            return
        configs = [one.config.flat() for table in self.tables for one in table.examples()]
        costs = {
            (
                one.get("ga.cost", "rss"),
                one.get("ga.penalty", 0),
                one["method"].startswith("trade+"),
            )
            for one in configs
        }
        if len(costs) > 1:
            raise InputError(
                f"{where}: the configurations lower different costs, which cannot be ranked. Give "
                'all one search.cost and search.penalty, or set tune.figure = "trade_error".'
            )

    def top_keys(self, *, held_out: bool) -> Keys:
        """The top of a run file on these problems, with each path as a whole ``Path``."""
        key = _problem_key(self.head)
        given = [
            getattr(self.head, key),
            *([self.plan.held_out] if held_out and self.held_out else []),
        ]
        problems = [one for part in given for one in (part if isinstance(part, list) else [part])]
        if key == "function":
            return {key: problems, "variables": self.head.variables}
        return {key: [self._placed(case) for case in problems]}

    def _placed(self, case: object) -> object:
        is_path = isinstance(case, str | Path) and not is_example(case)
        return (self.home / str(case)).resolve() if is_path else case

    def run_file(self, config: Keys, folder: Path) -> str:
        """A run file in ``folder`` of one configuration, on the problems that were tuned on."""
        top: Keys = self.top_keys(held_out=False) | {
            "trials": self.head.trials,
            "seed": self.head.seed,
        }
        if "case" in top:  # one that was built in Python has no path, and is left for the user
            top["case"] = [
                relative_to(case, folder) if isinstance(case, str | Path) else ""
                for case in top["case"]
            ]
        if ":" in _toml([*config.values(), top.get("function", "")]).replace("bbob:", ""):
            top["modules"] = relative_to(self.home / self.head.modules, folder)
        lines = [*(f"{key} = {_toml(value)}" for key, value in top.items()), "", "[[config]]"]
        return "\n".join([*lines, *config_lines(config), ""])


def config_lines(config: Keys) -> list[str]:
    """A configuration as a run file has it, the method first."""
    grid = as_grid(config)
    return [f"{key} = {_toml(grid[key])}" for key in ("method", *sorted(grid.keys() - {"method"}))]


def _problem_key(head: Head) -> str:
    return "case" if "case" in head.model_fields_set else "function"


def _tables(
    kind: type[Configuration], head: Head, shared: Keys, plan: Tune, modules: Path, where: str
) -> Iterator[ConfigRanges]:
    """The ranges of each ``[[config]]``.

    On a table, a GA's budget would follow its population, and the largest would win. So all
    searches get the budget of the first one's default, unless the file gives one.
    """
    budget = 0
    for number, table in enumerate(head.config, start=1):
        own = {key: value for key, value in flattened(table).items() if key != "name"}
        replaced = set(map(range_or_key, own))
        keys = {k: v for k, v in shared.items() if range_or_key(k) not in replaced} | own
        try:
            ranges = ConfigRanges(kind, keys, modules)
            if kind is Config and "search.evaluations" not in map(range_or_key, keys):
                budget = budget or max(one.config.chosen.budget for one in ranges.defaults())
                ranges.fixed |= {"search.evaluations": budget} if budget else {}
            costs = {"search.cost", "search.penalty"}.intersection(ranges.tuned)
            if costs and plan.figure == "cost":
                problem = 'it changes what the cost is. Fix it, or set tune.figure = "trade_error".'
                raise SettingError(min(costs), problem)
        except InputError as error:
            raise InputError(f"{where}, [[config]] {number}: {error}") from error
        if len(head.config) == 1 and not ranges.tuned:
            raise InputError(
                f"{where} has nothing to tune. Give a list of choices, or a range such as "
                "ga.alpha = {from = 0.1, to = 1.5}."
            )
        yield ranges


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_toml(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(_toml, value))}]"
    plain = value.item() if isinstance(value, np.generic) else value
    return json.dumps(reference_of(plain) if callable(plain) else plain, ensure_ascii=False)
