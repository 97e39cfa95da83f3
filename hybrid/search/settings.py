"""The settings of the paper's two searches."""

from hybrid.search.algorithms.annealing import Annealing
from hybrid.search.ga.settings import GA, PRESETS

__all__ = ["GA", "PRESETS", "Annealing"]
