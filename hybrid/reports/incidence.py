"""The incidence matrix of a model or a table, in solving order."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from hybrid.econometrics.structure import Structure
from hybrid.reports.figures import new_figure, plain

_MOST_LABELS = 60
_MOST_CELLS = 400  # a side; beyond it, one cell stands for several variables
_KINDS = {"uses a variable": "#0072b2", "uses a spike": "#d55e00"}


def plot_incidence(structure: Structure) -> Figure:
    """Draw who uses whom. Only spikes' columns reach above the diagonal; blocks are outlined.

    Args:
        structure: from ``hybrid.econometrics.analyse_structure``.

    Returns:
        A Matplotlib figure, with the variables in solving order on both axes.

    Example:
        >>> import hybrid
        >>> found = hybrid.econometrics.analyse_structure({"C": ["Y"], "Y": ["C"]})
        >>> hybrid.plot_incidence(found).savefig("incidence.png")
    """
    size = len(structure.order)
    cells = min(size, _MOST_CELLS)
    rows, columns = (index.astype(np.int64) for index in structure.incidence.nonzero())
    spiked = np.isin(structure.order, structure.spikes)[columns]
    image = np.eye(cells)
    image[rows * cells // size, columns * cells // size] = 2
    image[rows[spiked] * cells // size, columns[spiked] * cells // size] = 3

    figure = new_figure(7.5, 7.5)
    axes = figure.add_subplot()
    colours = ListedColormap(["white", "#d0d0d0", *_KINDS.values()])
    edges = (-0.5, size - 0.5, size - 0.5, -0.5)
    axes.imshow(image, cmap=colours, vmin=0, vmax=3, extent=edges, interpolation="nearest")
    _outline_blocks(axes, structure)
    if size <= _MOST_LABELS:
        labels, points = [plain(name) for name in structure.order], 9 if size <= 30 else 6
        axes.set_xticks(range(size), labels, rotation=90, fontsize=points)
        axes.set_yticks(range(size), labels, fontsize=points)
    axes.set(xlabel="variable used", ylabel="equation")
    axes.set_title(f"{structure.method}: variables {size}, spikes {len(structure.spikes)}")
    keys = [Patch(color=colour, label=label) for label, colour in _KINDS.items()]
    keys.append(Patch(fill=False, label="simultaneous block"))
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _outline_blocks(axes: Axes, structure: Structure) -> None:
    position = {name: index for index, name in enumerate(structure.order)}
    for block in structure.blocks:
        if len(block) > 1:
            places = [position[name] for name in block]
            corner, side = min(places) - 0.5, max(places) - min(places) + 1
            axes.add_patch(Rectangle((corner, corner), side, side, fill=False, linewidth=1))
