"""Synthetic files for a new user to try and to edit: published tables, a case and a run file."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from hybrid.errors import unknown
from hybrid.files.cases import read_case, write_case
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder, write_csv, write_text
from hybrid.regions.aggregate import aggregate
from hybrid.tables.example import make_example
from hybrid.tables.fields import HOUSEHOLDS, WAGES
from hybrid.tables.table import Table

_WORDS = {
    "en": {
        "files": "North|nation|spending|employment|jobs",
        "title": "Synthetic input-output table for 2020 (unit: million yen)",
        "regions": "West|South|Middle|East|North",
        "sectors": "Agriculture|Materials|Machinery|Other manufacturing|Trade and transport"
        "|Business services|Personal services|Construction",
        "columns": "Household consumption|Other final demand"
        "|Exports|Outflows|Imports|Inflows|Output",
        "rows": "Compensation of employees|Operating surplus|Indirect taxes"
        "|Other value added|Output",
        "headings": "region|sector|amount|jobs",
    },
    "ja": {
        "files": "北県|全国|支出|従業者数|雇用表",
        "title": "2020年 産業連関表（練習用の合成データ）（単位：百万円）",
        "regions": "西県|南県|中県|東県|北県",
        "sectors": "農林漁業|素材|機械|その他の製造業"
        "|商業・運輸|対事業所サービス|対個人サービス|建設",
        "columns": "民間消費支出|その他の最終需要|輸出|移出|（控除）輸入|（控除）移入|生産額",
        "rows": "雇用者所得|営業余剰|間接税|その他の粗付加価値|生産額",
        "headings": "地域|部門|金額|就業者数（人）",
    },
}
_PROJECT = {7: 6000, 2: 3000, 5: 1000}  # a building, its machines and its design, by sector

_RUN_FILE = """\
# Compare methods over repeated trials:  hybrid run run.toml
# Estimate once, without this file:      hybrid estimate . --out result
#
# The figures in this folder are synthetic. To use your own, replace
#   regions/*.csv   one table a region, named after the region
#   trade.csv       rough flows between regions, in any unit; a missing line is 0
#   locations.csv   latitude and longitude; stands in for trade.csv where that is missing
# and delete case.json, which marks the figures as synthetic.

case = "."      # a case folder, relative to this file; or "example:9x12"
trials = 5      # how often each configuration is run
seed = 1        # the same seed gives the same result

# The RAS stage, which every configuration below starts from.
[ras]
final_demand = "fixed"   # "scaled" lets RAS move final demand too
max_sweeps = 20          # stops early here, to leave the search something to do; usually 10000

# Each [[config]] is one method. A list of values makes one configuration of each.
[[config]]
method = "ras"

[[config]]
method = "ras+ga"                       # RAS, then a genetic algorithm row by row
ga.selection = "tournament"             # or "roulette", "truncation"
ga.crossover = ["arithmetic", "blx"]    # or "undx"
ga.bounds = "sign"                      # "none" lets flows turn negative

[[config]]
method = "ras+sa"                       # RAS, then simulated annealing

[[config]]
method = "trade"                        # balances trade good by good; keeps each region's table
"""


def write_starter(
    folder: PathLike, *, language: str = "en", overwrite: bool = False
) -> tuple[Path, Path, Path]:
    """Write synthetic files to try the tools on.

    The folder itself is a case of three regions, with ``run.toml`` to compare methods on it. Its
    ``published/`` holds what most users start from: one region's table and the nation's,
    employment by region and sector, and one of each kind of file that describes a project.

    Args:
        folder: where to write.
        language: ``"en"`` or ``"ja"``, for the names and headings in ``published/``.
        overwrite: replace what was written there before.

    Returns:
        The paths of the region's table, the nation's table and the spending.

    Example:
        >>> import hybrid
        >>> [path.name for path in hybrid.write_starter("start")]
        ['North.csv', 'nation.csv', 'spending.csv']
    """
    if language not in _WORDS:
        raise unknown("language", language, _WORDS)
    words = {key: text.split("|") for key, text in _WORDS[language].items()}
    sectors, regions = words["sectors"], words["regions"]
    _, full = make_example(len(regions), len(sectors))
    own = full.regional_tables()[full.regions[-1]]
    nation = aggregate(full, regions=dict.fromkeys(full.regions, "all")).regional_tables()["all"]
    spending = [(regions[-1], sectors[at], amount) for at, amount in _PROJECT.items()]
    jobs = full.value_added_kinds[WAGES].reshape(len(regions), -1) / 4
    employment = pd.DataFrame(jobs.round().astype(int), regions, sectors)
    frames = (
        _published(own, words),
        _published(nation, words),
        pd.DataFrame(spending, columns=words["headings"][:3]),
        employment.reset_index(names=words["headings"][0]),
        pd.DataFrame(
            [(regions[-1], *line) for line in employment.iloc[-1].items()],
            columns=[*words["headings"][:2], words["headings"][-1]],
        ),
    )
    project = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    paths = [Path("published", f"{name}.csv") for name in words["files"]]
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        write_case(read_case("example:3x4"), scratch)
        write_text(_RUN_FILE, scratch / "run.toml")
        for path, frame in zip(paths, frames, strict=True):
            write_csv(frame, scratch / path, index=False)
        for name, text in project[language].items():
            write_text(f"\ufeff{text}", scratch / "published" / f"{name}.csv")  # marked for Excel
    return Path(folder, paths[0]), Path(folder, paths[1]), Path(folder, paths[2])


def _published(table: Table, words: dict[str, list[str]]) -> pd.DataFrame:
    """A table as an office prints it: under a title, in whole numbers that add up."""
    cells, output = table.intermediate.round(), table.output.round()
    trade = np.round([table.exports, table.outflows, -table.imports, -table.inflows])
    households, wages = (
        table.final_demand_kinds[HOUSEHOLDS].round(),
        table.value_added_kinds[WAGES].round(),
    )
    other = output - cells.sum(axis=1) - households - trade.sum(axis=0)
    columns = dict(zip(words["columns"], (households, other, *trade, output), strict=True))
    columns = {name: values for name, values in columns.items() if values.any()}
    body = np.column_stack([cells, *columns.values()])
    rest = output - cells.sum(axis=0) - wages
    surplus, taxes = (rest / 2).round(), (rest / 8).round()
    below = (wages, surplus, taxes, rest - surplus - taxes, output)
    lines = zip([*words["sectors"], *words["rows"]], [*body, *below], strict=True)
    rows: list[list[object]] = [
        ["", *words["sectors"], *columns],
        *([name, *map(int, line)] for name, line in lines),
    ]
    rows = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
    return pd.DataFrame(rows, columns=[*words["title"], *[""] * body.shape[1]], dtype=object)
