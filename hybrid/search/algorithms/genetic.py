"""The paper's genetic algorithm. Its settings and engines are the package ``hybrid.search.ga``."""

from hybrid.search.ga.settings import GA
from hybrid.search.protocol import built_in

built_in("ga")(GA)
