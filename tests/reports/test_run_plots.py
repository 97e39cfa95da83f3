"""The figures leave room for the differences that they are there to show."""

import numpy as np
import pandas as pd
import pytest

from hybrid.reports import printable, rank_plots, run_plots
from hybrid.reports.figures import render

ENDS = {"_far below": 1e-9, "a": 20.0, "b": 24.0, "c": 29.0, "far above": 125.0}


def frames(ends=ENDS, floor=1000.0, spread=0.01):
    rng, steps = np.random.default_rng(0), np.linspace(0, 1, 11)
    origin = np.nan_to_num(floor)
    trials = pd.DataFrame(
        {"config": name, "trial": trial, "rss": origin + end * rng.normal(1, spread)}
        for name, end in ends.items()
        for trial in range(8)
    ).assign(floor=floor, resolution=1e-6, ras_rss=origin + 300, negative_cells=0, terms="")
    curves = pd.concat(
        pd.DataFrame(
            {"evaluations": 100 * steps, "rss": one.ras_rss + steps**4 * (one.rss - one.ras_rss)}
        ).assign(config=one.config, step=range(11))
        for one in trials.itertuples()
    )
    return curves, trials


def dots_of(axes):
    return next(line for line in axes.lines if line.get_marker() == "o")


def test_one_far_curve_does_not_squeeze_the_others():
    close = run_plots.plot_convergence(*frames()).axes[1]
    ends = {line.get_label(): line.get_ydata()[-1] for line in close.lines}
    low, high = close.get_ylim()
    assert low < ends["a"] < ends["b"] < ends["c"] < high
    assert ends["b"] - ends["a"] > (high - low) / 4
    assert [text.get_text() for text in close.get_legend().texts][:5] == [*ENDS][::-1]


def test_no_box_is_a_sliver():
    trials = frames()[1]
    panels = run_plots.plot_distributions(trials).axes
    shown = []
    for whole, close in zip(panels[::2], panels[1::2], strict=True):
        shown += [label.get_text() for label in whole.get_yticklabels()]
        x, y = dots_of(close).get_data()
        for line in set(y):
            width = np.ptp(x[y == line])
            assert width == 0 or width > np.ptp(close.get_xlim()) / 20
    assert shown == [*ENDS]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("ends", "floor", "spread"),
    [
        ({"a": 0.0, "b": 0.0}, 0.0, 0),
        ({"a": 300.0}, 0.0, 0),
        ({"a": -5.0, "b": 1e-3}, np.nan, 0.1),
        ({"a": -5.0, "b": 2.0, "c": 1e-5}, 10.0, 0.1),
    ],
)
def test_awkward_results_are_drawn_within_the_axes(ends, floor, spread):
    curves, trials = frames(ends, floor, spread)
    lines, boxes = run_plots.plot_convergence(curves, trials), run_plots.plot_distributions(trials)
    for axes in boxes.axes:
        low, high = axes.get_xlim()
        assert all(low < x < high for x in dots_of(axes).get_xdata())
    low, high = lines.axes[0].get_ylim()
    assert all(low < line.get_ydata()[-1] < high for line in lines.axes[0].lines)
    assert render(lines, "svg") and render(boxes, "svg")


def test_a_setting_that_one_crossover_does_not_read_is_no_difference():
    configs = pd.DataFrame(
        {"ga.crossover": ["blx", "blx", "undx", None], "ga.alpha": [0.3, 0.5, None, None]}
    ).assign(**{"ga.selection": "tournament", "budget": 9})
    found = {title: list(gas.index) for title, gas in printable.operator_sets(configs).items()}
    assert found == {"ga.alpha = 0.3": [0, 2], "ga.alpha = 0.5": [1, 2]}


def test_ras_on_the_floor_is_drawn_at_0():
    trials = frames({"a": 3.6e-13, "b": 2e-16}, 0.0)[1].assign(ras_rss=3.6e-13)
    figure = run_plots.plot_distributions(trials)
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["0"]
    assert [text.get_text() for text in figure.legends[0].texts] == [
        "RAS alone: on the floor, to rounding"
    ]


def test_a_bar_joins_each_longest_run_of_ranks_within_the_critical_difference():
    assert rank_plots.alike_ranges([1, 1.5, 2, 2.9, 5], 1.0) == [(1, 2), (2, 2.9)]
    assert rank_plots.alike_ranges([1, 2], 0.5) == []
