"""The figures leave room for the differences that they are there to show."""

import numpy as np
import pandas as pd
import pytest

from hybrid.reports import run_plots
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
        ).assign(config=one.config, trial=one.trial)
        for one in trials.itertuples()
    )
    return curves, trials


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
        for dots in close.collections:
            width = np.ptp(dots.get_offsets()[:, 0])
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
        for dots in axes.collections:
            low, high = axes.get_xlim()
            assert all(low < x < high for x in dots.get_offsets()[:, 0])
    low, high = lines.axes[0].get_ylim()
    assert all(low < line.get_ydata()[-1] < high for line in lines.axes[0].lines)
    assert render(lines, "svg") and render(boxes, "svg")


def test_a_setting_that_one_crossover_does_not_read_is_no_difference():
    configs = pd.DataFrame(
        {"ga.crossover": ["blx", "blx", "undx", None], "ga.alpha": [0.3, 0.5, None, None]}
    ).assign(**{"ga.selection": "tournament", "budget": 9})
    grids = run_plots.operator_grids(pd.Series([1.0, 2, 3, 4]), configs)
    found = {title: grid.to_numpy().tolist() for title, grid in grids.items()}
    assert found == {"ga.alpha = 0.3": [[1, 3]], "ga.alpha = 0.5": [[2, 3]]}
