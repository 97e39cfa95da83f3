"""The errors that the method ``trade`` made on real tables, which an estimate quotes.

``python benchmarks/accuracy.py quoted`` prints these figures, and a test checks some of them.
"""

SIZES = ((3, 5), (6, 15), (16, 50))
"""The fewest and the most regions of the cases that are taken as alike."""

TWO_REGIONS = (7, 18)
"""The least and the greatest error of the spillovers, in percent. The flows have none."""

MEASURED = {
    ("earlier", False): [(8, 9, 9, 28), (12, 19, 9, 28), (26, 27, 26, 27)],
    ("survey", False): [(8, 13, 12, 32), (12, 26, 12, 31), (26, 37, 29, 30)],
    ("all goods", False): [(9, 11, 12, 32), (16, 25, 12, 32), (35, 38, 33, 34)],
    ("locations", False): [(8, 15, 16, 47), (14, 46, 19, 54), (45, 68, 45, 61)],
    ("nothing", False): [(9, 22, 18, 47), (24, 48, 26, 67), (58, 75, 58, 75)],
    ("earlier", True): [(1, 4, 6, 7), (4, 10, 7, 12), (15, 16, 16, 17)],
    ("survey", True): [(1, 4, 8, 11), (4, 10, 10, 13), (15, 16, 18, 19)],
    ("all goods", True): [(2, 5, 8, 11), (4, 12, 11, 13), (20, 21, 19, 20)],
    ("locations", True): [(2, 10, 10, 17), (4, 25, 12, 32), (29, 34, 31, 41)],
    ("nothing", True): [(3, 9, 10, 17), (7, 20, 18, 23), (31, 42, 41, 51)],
}
"""By what was known, and by whether one region is the rest of the nation; then for each of the
``SIZES``: the least and the greatest error of the trade, and then of the spillovers."""


def size_of(regions: int) -> int:
    """The position in ``SIZES`` that is nearest to a number of regions."""
    return sum(regions > most for _, most in SIZES[:-1])
