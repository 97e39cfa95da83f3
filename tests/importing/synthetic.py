"""Synthetic balanced tables under the headings that publishers use; see publishers/README.md."""

import re
import tomllib
from pathlib import Path

import numpy as np

LAYOUTS = {
    name: layout
    for file in sorted((Path(__file__).parent / "publishers").glob("*.toml"))
    for name, layout in tomllib.loads(file.read_text(encoding="utf-8")).items()
}
_TERM = re.compile(r"([+-]?) *([A-Za-z]\d?)")


class Synthetic:
    """A table with random whole figures in one layout: its ``cells``, and what they amount to."""

    def __init__(self, layout, seed=0, more=0):
        self.layout, self.regions = layout, layout.get("regions", [""])
        self.sectors = [sector.split("|") for sector in layout["sectors"]]
        self.sectors[-1:-1] = [_like(self.sectors[0], at) for at in range(more)]
        self.n, self.k = len(self.regions), len(self.sectors)
        texts = [*_flat(layout["rows"]), *_flat(layout["columns"])]
        terms = {term for text in texts for _, term in _TERM.findall(text.rpartition("=")[2])}
        self.terms = sorted(terms - {"S", "Z", "X"})
        self._draw(np.random.default_rng(seed))
        self.cells = self._cells()

    def _draw(self, rng):
        n, size = self.n, self.n * self.k
        self.own = np.repeat(np.eye(n), self.k, axis=0)
        alive = self.own @ [region not in self.layout.get("empty", ()) for region in self.regions]
        self.z = rng.integers(0, 9000, (size, size)) * np.outer(alive, alive)
        self.buying = ~np.isin(self.regions, self.layout.get("no_demand", []))
        self.parts = {}
        for term in self.terms:
            high = 30_000 * self.k if term[0] == "h" else 9000
            where = self.buying if term[0] in "hc" else self.own
            self.parts[term] = rng.integers(100, high, (size, n)) * where * alive[:, None]
        self.output = self.z.sum(1) + self.total("hceo") - self.total("mf")
        self.parts["p"] = self.own * (self.output - self.z.sum(0) - self.total("wvtb"))[:, None]

    def by_region(self, letters):
        """The sum of the terms that start with these letters, as sectors by regions."""
        parts = (part for term, part in self.parts.items() if term[0] in letters)
        return sum(parts, np.zeros(self.own.shape))

    def total(self, letters):
        """The same for all regions together."""
        return self.by_region(letters).sum(1)

    def _lines(self, entries, region=None):
        """The labels of each line, its weight on each sector, and its signed terms."""
        inside = np.ones(self.n) if region is None else np.eye(self.n)[region]
        name = "" if region is None else self.regions[region]
        facts = {"region": name, "r": (region or 0) + 1}
        for entry in entries:
            if isinstance(entry, list):
                for each in range(self.n):
                    if self.buying[each] or not re.search("= [hc]", entry[0]):
                        yield from self._lines(entry, each)
                continue
            heading, _, formula = (part.strip() for part in entry.rpartition("="))
            terms = [(term, -1 if sign == "-" else 1) for sign, term in _TERM.findall(formula)]
            if formula != "S":
                weights = (self.own @ inside) * (("Z", 1) in terms)
                yield heading.format(**facts).replace("¦", "\0").split("|"), weights, terms, inside
                continue
            for at, (code, title) in enumerate(self.sectors):
                first = {"first": name * (at == 0), "code": code, "name": title, "n": at + 1}
                labels = heading.format(**facts, **first).replace("¦", "\0").split("|")
                yield labels, np.kron(inside, np.eye(self.k)[at]), [], inside

    def _figures(self, terms, inside):
        parts = {**self.parts, "X": self.own * self.output[:, None]}
        figures = (sign * parts[term] @ inside for term, sign in terms if term != "Z")
        return sum(figures, np.zeros(len(self.z)))

    def _cells(self):
        rows, columns = ([*self._lines(self.layout[axis])] for axis in ("rows", "columns"))
        blank = [""] * len(rows[0][0])
        depth = max(len(labels) for labels, *_ in columns)
        levels = zip(*([*labels, *[""] * depth][:depth] for labels, *_ in columns), strict=True)
        cells = [[title] for title in self.layout.get("titles", ())]
        corner = [text.split("|") for text in self.layout.get("corner", [])]
        for at, level in enumerate(levels):
            stub = [*corner[at], *blank][: len(blank)] if corner[at:] else blank
            cells.append([*stub, *(label.replace("\0", "|") for label in level)])
        for labels, down, costs, rows_inside in rows:
            cells.append([*labels, *blank][: len(blank)])
            for _, across, uses, inside in columns:
                value = down @ self.z @ across + down @ self._figures(uses, inside)
                value += self._figures(costs, rows_inside) @ across
                cells[-1].append(float(value) if down.any() or across.any() else "")
        return cells


def _like(sector, number):
    """One more sector, with a code and a name of the same form as this one's."""
    code, name = sector
    return [code and f"{code}{number + 50}", name and f"{name} {chr(97 + number) * 2}"]


def _flat(entries):
    return [text for entry in entries for text in ([entry] if isinstance(entry, str) else entry)]
