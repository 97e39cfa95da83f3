"""The report of a tuning: the gain, the leading configurations, and what mattered."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hybrid.experiments import store
from hybrid.experiments.tuning.api import RESULTS, Tuning
from hybrid.experiments.tuning.findings import DEFAULT, TUNED
from hybrid.experiments.tuning.race import FAILED
from hybrid.reports import panels
from hybrid.reports.figures import plain
from hybrid.reports.printable import as_text, number, text_table, with_best
from hybrid.reports.sections import Section, write_sections

_LEADERS, _KEYS_DRAWN = 10, 4


def write_tuning_report(tuning: Tuning) -> tuple[str, ...]:
    """Write the page and its files into the tuning's folder."""
    footer = list(tuning.check.measured["versions"].dropna().unique())
    with store.locked(tuning.folder):
        return write_sections(
            _sections(tuning), tuning.folder, tuning.verdict, tuning.notes, footer
        )


def gain_table(gains: pd.DataFrame) -> pd.DataFrame:
    """The gains as text, with the lower of each two distances marked."""
    rounded = gains[[DEFAULT, TUNED, "gain", "a12", "p"]].map(lambda one: float(f"{one:.3g}"))
    pairs = [with_best(map(number, pair), pair) for pair in rounded[[DEFAULT, TUNED]].to_numpy()]
    columns = {"use": list(gains["use"]), "problem": list(gains["problem"])}
    columns |= {name: [pair[at] for pair in pairs] for at, name in enumerate((DEFAULT, TUNED))}
    columns |= {name: [*map(number, rounded[name])] for name in ("gain", "a12", "p")}
    return text_table(columns)


def _sections(tuning: Tuning) -> Iterator[Section]:
    if not tuning.gains.empty:
        caption = (
            "How far each ends above the least possible value, as a geometric mean of trials with "
            "fresh seeds (a median, where costs fall below 0). A trial on that value counts as far "
            "as rounding reaches. The gain is the ratio of the two, and a12 the chance that a "
            "tuned trial ends lower. p is Mann-Whitney's, ranked within each problem."
        )
        table = gain_table(tuning.gains)
        yield Section("gains", "Against the default", caption, table, "The winner", 1)
    caption = (
        "The winner first. The score is a mean logarithm of the distance from the least value, so "
        "0.7 less is half as far. A blank key does not apply."
    )
    table = as_text(tuning.configurations.head(_LEADERS).drop(columns=RESULTS[2:]))
    yield Section("leaders", "Leading configurations", caption, table, "The race")
    ran = tuning.configurations[tuning.configurations["score"] < FAILED / 10]
    caption = (
        "Each dot is a configuration, at its score in the first round. Dark dots went on to the "
        "last round, and the ring is the winner. A key's share is of the variance in those scores."
    )
    titles = {"drawn_at": "trials spent before it was drawn"} | {
        str(key): f"{key} ({share:.0%})"
        for key, share in tuning.importance.head(_KEYS_DRAWN).items()
    }
    yield Section("keys", "The keys that mattered", caption, _plot_scores(ran, titles), "The race")
    if not tuning.importance.empty:
        shares = [f"{share:.0%}" for share in tuning.importance]
        table = text_table({"key": tuning.importance.index, "share": shares})
        caption = "What each key explains of the first round's ranks, and no other key does."
        yield Section("importance", "Every key's share", caption, table, "The race")


def _plot_scores(configurations: pd.DataFrame, titles: dict[str, str]) -> Figure:
    """The first round's scores against each of these columns."""
    lines = -(-len(titles) // 2)
    figure, rows = panels.panels([3.2, 3.2], [1.8] * lines, gaps=(0.7, 0.75))
    spare = [axes for row in rows for axes in row]
    for key, title in titles.items():
        axes, own = spare.pop(0), configurations.dropna(subset=key)
        values = pd.to_numeric(own[key].astype(str).str.removesuffix("n"), errors="coerce")
        if values.isna().any():
            codes, names = pd.factorize(own[key].astype(str), sort=True)
            values = pd.Series(codes + np.resize(np.linspace(-0.2, 0.2, 7), len(own)), own.index)
            axes.set_xticks(range(len(names)), [plain(name.rpartition(":")[2]) for name in names])
        elif values.min() > 0 and values.max() > 20 * values.min():
            axes.set_xscale("log")
        last = own["trials"] == configurations["trials"].max()
        axes.plot(values[~last], own["first_round"][~last], "o", color="0.7", markersize=3)
        axes.plot(values[last], own["first_round"][last], "C0o", markersize=4)
        axes.plot(
            values[own.index == 0], own["first_round"][own.index == 0], "C3o", mfc="none", ms=9
        )
        axes.set(xlabel=plain(title), ylabel="score" if axes in (row[0] for row in rows) else "")
        if axes.get_xscale() == "log":
            panels.set_ticks(axes.xaxis)
    for axes in spare:
        axes.remove()
    return figure
