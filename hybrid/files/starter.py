"""A small case and a run file, for a new user to edit."""

from hybrid.files.cases import read_case, write_case
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_folder, write_text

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


def write_starter(folder: PathLike, *, overwrite: bool = False) -> None:
    """Write a synthetic case of three regions and four sectors, with ``run.toml`` inside it."""
    with atomic_folder(folder, overwrite=overwrite) as scratch:
        write_case(read_case("example:3x4"), scratch)
        write_text(_RUN_FILE, scratch / "run.toml")
