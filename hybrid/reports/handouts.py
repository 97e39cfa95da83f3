"""Something to hand to a manager: one page on an estimate or an impact, in English or Japanese."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import jinja2
import numpy as np
import pandas as pd

from hybrid.analysis.caveats import caveats
from hybrid.analysis.effects import STAGES, Impact
from hybrid.analysis.structure import analyse
from hybrid.arrays import Floats, divide
from hybrid.errors import InputError, require_type, unknown
from hybrid.estimation.result import Estimate
from hybrid.estimation.trade.notes import headlines
from hybrid.files.folders import fill_folder
from hybrid.files.sheets import keyed_lines, names_workbook, write_sheets
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder, write_text
from hybrid.reports import charts
from hybrid.tables.interregional import InterregionalTable
from hybrid.text.sentences import in_japanese
from hybrid.text.wording import percent

Language = Literal["en", "ja"]
PAGE = "report.html"

_MOST_BARS, _MOST_PARTNERS, _MOST_ACCOUNTS, _MOST_ROWS_TO_INVERT = 12, 10, 6, 3000
_JAPANESE = {
    "summary": "概要",
    "regions": "地域別",
    "sectors": "部門別",
    "effects": "効果別",
    "demand": "入力額",
    "key": "項目",
    "value": "値",
    "region": "地域",
    "sector": "部門",
    "origin": "発地",
    "destination": "着地",
    "effect": "効果",
    "direct": "直接効果",
    "indirect": "第1次間接効果",
    "induced": "第2次間接効果",
    "output": "生産誘発額",
    "value_added": "粗付加価値誘発額",
    "wages": "雇用者所得誘発額",
    "output_low": "生産誘発額（下限）",
    "output_high": "生産誘発額（上限）",
    "total": "合計",
    "unit": "単位",
    "spending": "支出額",
    "production": "生産増加額",
    "leakage": "表の外から調達される額",
    "consumption": "消費転換率",
    "rounds": "波及の次数",
    "assumptions": "前提",
    "notes": "注意",
}


def write_page(
    result: Estimate | Impact,
    path: PathLike,
    *,
    language: Language = "en",
    title: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write one HTML page that gives the answer first, then charts, then what was assumed.

    The page needs no other file and no network, and prints on A4.

    Args:
        result: what ``estimate`` or ``impact`` returned.
        path: the file to write, such as ``report.html``.
        language: ``"en"`` or ``"ja"``.
        title: the name of the case or the project.
        overwrite: replace a file of that name.

    Returns:
        Nothing. The file appears whole or not at all.

    Example:
        >>> import hybrid, pathlib
        >>> result = hybrid.estimate(hybrid.read_case("example:3x2"))
        >>> hybrid.write_page(result, "report.html", language="ja")
        >>> "地域間交易" in pathlib.Path("report.html").read_text(encoding="utf-8")
        True
    """
    if not isinstance(result, Estimate | Impact):
        raise InputError(f"Give an Estimate or an Impact, not a {type(result).__name__}.")
    say = _speaker(language)
    name, figures = (
        ("impact.html", _impact_figures(result))
        if isinstance(result, Impact)
        else ("estimate.html", _estimate_figures(result))
    )
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(
        t=lambda english, japanese: japanese if language == "ja" else english,
        heading=lambda key: _heading(key, language),
        say=say,
        bars=charts.bars,
        formatter=charts.formatter,
        percent=percent,
        language=language,
    )
    page = templates.get_template(name).render(result=result, title=title, **figures)
    write_text(page, path, overwrite=overwrite)


def write_impact(
    impact: Impact,
    path: PathLike,
    *,
    language: Language = "en",
    title: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write an impact as a folder or, if the name ends in .xlsx, as a workbook.

    Both hold the tables ``regions``, ``sectors``, ``effects`` and ``demand``, and a summary. The
    folder has ``report.html`` too.

    Args:
        impact: what ``impact`` returned.
        path: the folder or the workbook.
        language: ``"en"`` or ``"ja"``, for the page and the workbook. CSV headings stay English.
        title: the name of the project, for the page.
        overwrite: replace earlier output.

    Returns:
        Nothing. The output appears whole or not at all.

    Example:
        >>> import hybrid, pandas
        >>> found = hybrid.impact(hybrid.read_truth("example:3x2"), {("R01", "S01"): 100})
        >>> hybrid.write_impact(found, "effects")
        >>> pandas.read_csv("effects/regions.csv")["region"].tolist()
        ['R01', 'R02', 'R03']
    """
    require_type("impact", impact, Impact, "impact")
    say = _speaker(language)
    frames = {name: getattr(impact, name) for name in ("regions", "sectors", "effects", "demand")}
    frames["demand"] = impact.demand[impact.demand.any(axis=1)]
    if not names_workbook(path):
        with atomic_folder(path, overwrite=overwrite) as scratch:
            fill_folder(scratch, frames, impact.summary())
            write_page(impact, scratch / PAGE, language=language, title=title)
        return
    sentences = {name: [*map(say, getattr(impact, name))] for name in ("assumptions", "notes")}
    frames = {"summary": keyed_lines(impact.summary() | sentences)} | frames
    if language == "ja":
        frames = {_JAPANESE[name]: _in_japanese(frame) for name, frame in frames.items()}
    write_sheets(frames, {}, path, overwrite=overwrite)


def _speaker(language: str) -> Callable[[str], str]:
    """What words a stored sentence in the language."""
    if language == "en":
        return str
    if language != "ja":
        raise unknown("language", language, ("en", "ja"))
    return in_japanese


def _heading(key: str, language: str) -> str:
    """Our name of a figure as a reader sees it. The user's own names stay as they are."""
    if key not in _JAPANESE:
        return key
    return _JAPANESE[key] if language == "ja" else key.replace("_", " ").capitalize()


def _in_japanese(frame: pd.DataFrame) -> pd.DataFrame:
    def word(key: Any) -> str:
        start, dot, rest = str(key).partition(".")
        if dot and start in _JAPANESE:
            return f"{word(start)}：{word(rest)}"
        return _heading(key, "ja")

    for level in {"key", "effect"} & {*frame.index.names}:
        frame = frame.rename(index=word, level=level)
    return frame.rename(columns=word).rename_axis([*map(word, frame.index.names)])


def _largest(frame: pd.DataFrame, sizes: "pd.Series[float]", most: int) -> pd.DataFrame:
    """The lines of greatest size, whatever its sign, that are not 0."""
    return frame.loc[sizes[sizes != 0].abs().nlargest(most).index]


def _impact_figures(impact: Impact) -> dict[str, Any]:
    regions, stages = impact.regions, list(STAGES[: 2 + (impact.consumption is not None)])
    demand = impact.demand.loc[:, impact.demand.any()]
    known = [name for name in impact.effects if regions[name].notna().any()]
    entered = demand.abs().sum(axis=1)
    return {
        "stages": stages,
        "accounts": known[:_MOST_ACCOUNTS],
        "further": known[_MOST_ACCOUNTS:],
        "by_stage": {
            stage: impact.effects.xs(stage, level="effect").sum(skipna=False) for stage in stages
        },
        "regions": regions.loc[regions["output"].abs().nlargest(len(regions)).index],
        "home": entered.groupby("region").sum().idxmax(),
        "sectors": _largest(impact.sectors, impact.sectors["output"], _MOST_BARS),
        "demand": _largest(demand, entered, 2 * _MOST_BARS),
        "demand_lines": np.count_nonzero(entered),
    }


def _estimate_figures(estimate: Estimate) -> dict[str, Any]:
    table, flows = estimate.table, estimate.table.flows
    n = len(table.regions)
    between = flows * (1 - np.eye(n))
    summed = between.sum(axis=0)
    pairs = pd.DataFrame(summed, table.regions, table.regions)
    regions = pd.DataFrame(
        {
            "output": table.output.reshape(n, -1).sum(axis=1),
            "outflows": pairs.sum(axis=1),
            "inflows": pairs.sum(),
            "customer": pairs.idxmax(axis=1),
            "supplier": pairs.idxmax(),
        }
    )
    goods = pd.Series(between.sum(axis=(1, 2)), table.sectors)
    leading = (regions["outflows"] + regions["inflows"]).nlargest(_MOST_PARTNERS).index
    groups = regions.index.where(regions.index.isin(leading), "")  # the template names the others
    first = headlines(estimate)
    return {
        "table": table,
        "regions": regions,
        "largest": (*regions.index[[*divmod(int(summed.argmax()), n)]], summed.max()),
        "pairs": _merged(_merged(pairs, groups).T, groups).T,
        "supply": _supply(table, flows),
        "goods": _largest(goods.to_frame(), goods, _MOST_BARS),
        "reach": _reach(table),
        "to_check": estimate.details.get("flows_to_check", pd.DataFrame()),
        "headlines": first,
        "notes": [note for note in caveats(estimate) if note not in first],
    }


def _supply(table: InterregionalTable, flows: Floats) -> pd.DataFrame:
    """The percent of each region's use that is its own, the others' and foreign.

    Goods that a region only passes on are no part of its use.
    """
    use = flows.sum(axis=1).T.clip(min=0)
    booked = np.einsum("idd->di", flows).clip(0, use)  # imports are booked as its own supply
    abroad = table.imports.reshape(use.shape).clip(0, booked)
    parts = np.sum([booked - abroad, use - booked, abroad], axis=2)
    return pd.DataFrame(100 * divide(parts, use.sum(axis=1)).T, table.regions)


def _merged(frame: pd.DataFrame, groups: pd.Index) -> pd.DataFrame:
    merged = frame.groupby(groups.to_numpy(), sort=False).sum()
    return merged.sort_index(key=lambda labels: pd.Index(labels == ""), kind="stable")


def _reach(table: InterregionalTable) -> pd.DataFrame | None:
    """The output at home and elsewhere that a unit of each region's production calls for."""
    if len(table.output) <= _MOST_ROWS_TO_INVERT and len(table.regions) > 1:
        with suppress(InputError):  # a table with no inverse still has its trade
            found = analyse(table, domestic=True).regions
            return found[["own_region"]].assign(
                other=found["output_multiplier"] - found["own_region"]
            )
    return None
