"""Random balancing problems, and their answers from generic solvers."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import linprog, nnls
from scipy.sparse import csr_array

import hybrid
from hybrid.balancing.methods import BALANCING_METHODS


@dataclass
class Puzzle:
    method: str
    matrix: np.ndarray
    totals: np.ndarray
    errors: np.ndarray
    known: dict = field(default_factory=dict)
    masks: list = field(default_factory=list)
    non_negative: bool = False

    @property
    def output(self):
        return np.arange(self.matrix.shape[1]) + 20.0

    def solve(self, container=np.array, **options):
        m, n = self.matrix.shape
        groups = zip(self.masks, self.totals[m + n :], self.errors[m + n :], strict=True)
        return hybrid.balance(
            container(self.matrix),
            self.totals[:m],
            self.totals[m : m + n],
            method=self.method,
            known=self.known,
            groups=list(groups),
            row_errors=self.errors[:m],
            column_errors=self.errors[m : m + n],
            non_negative=self.non_negative,
            gross_output=self.output if self.method == "lagrange" else None,
            **options,
        )

    @property
    def sums(self):
        """Totals by cells."""
        m, n = self.matrix.shape
        lines = [np.kron(np.eye(m), np.ones(n)), np.kron(np.ones(m), np.eye(n))]
        return np.vstack(lines + [mask.ravel() for mask in self.masks])

    def residuals(self, totals):
        """The objective as a list of (scale, aim): the sum of (x / scale - aim)^2."""
        x0, (m, n) = self.matrix, self.matrix.shape
        r, s, t, one = totals[:m, None], totals[m : m + n], totals[:m].sum(), np.ones((m, n))
        with np.errstate(all="ignore"):
            a, b = np.nan_to_num(x0 / x0.sum(0)), np.nan_to_num(x0 / x0.sum(1)[:, None])
        p, q = s * a, r * b
        terms = {"a": (p, one), "a1": (s * one, a), "a2": (one, p)}
        terms |= {"b": (q, one), "b1": (r * one, b), "b2": (one, q)}
        terms |= {"w": (t * one, x0 / x0.sum()), "lagrange": (self.output * one, x0 / self.output)}
        names = [self.method]
        if self.method.startswith("ab"):
            names = ["a" + self.method[2:], "b" + self.method[2:]]
        return [(terms[name][0].ravel(), terms[name][1].ravel()) for name in names]

    def bounds(self, totals):
        x0 = self.matrix
        if BALANCING_METHODS[self.method].keeps_signs:
            low, high = np.where(x0 < 0, -np.inf, 0), np.where(x0 > 0, np.inf, 0)
        else:
            free = np.outer(x0.any(axis=1), x0.any(axis=0))
            for scale, _ in self.residuals(totals):
                free &= scale.reshape(x0.shape) != 0
            low = np.where(free & (not self.non_negative), -np.inf, 0)
            high = np.where(free, np.inf, 0)
        for cell, value in self.known.items():
            low[cell] = high[cell] = value
        return np.column_stack([low.ravel(), high.ravel()])

    @property
    def pattern(self):
        return self.bounds(np.where(self.totals == 0, self.errors, self.totals))

    def feasible(self):
        """Whether any table meets the exact totals."""
        exact = self.errors == 0
        found = linprog(
            np.zeros(self.matrix.size),
            A_eq=self.sums[exact],
            b_eq=self.totals[exact],
            bounds=self.pattern,
        )
        return found.status == 0

    def check_nearest_totals(self, used):
        """No table's totals are nearer to the given ones: no feasible direction leads downhill."""
        exact = self.errors == 0
        np.testing.assert_allclose(used[exact], self.totals[exact], rtol=1e-9, atol=1e-9)
        slope = np.where(exact, 0, (used - self.totals) / np.where(exact, 1, self.errors) ** 2)
        best = linprog(
            slope @ self.sums,
            A_eq=self.sums[exact],
            b_eq=self.totals[exact],
            bounds=np.clip(self.pattern, -1e3, 1e3),
        )
        assert best.fun >= slope @ used - 1e-5 * (1 + np.abs(slope).sum())

    def check_optimal(self, table, used):
        """The table is within its bounds, and meets the first-order conditions of the objective."""
        x, (low, high) = table.ravel(), self.bounds(used).T
        np.testing.assert_allclose(self.sums @ x, used, rtol=2e-9, atol=1e-9)
        assert ((low <= x) & (x <= high)).all()
        free = low < high
        if BALANCING_METHODS[self.method].keeps_signs:
            start = self.matrix.ravel()
            if (gone := free & (x == 0)).any():
                room = linprog(
                    -np.sign(start) * gone, A_eq=self.sums, b_eq=used, bounds=self.bounds(used)
                )
                assert room.status == 0 and room.fun > -1e-6
            if self.method == "average-growth":
                return
            free &= x != 0
            slope = np.sign(x[free]) * np.log(x[free] / start[free])
        else:
            terms = [(scale[free], aim[free]) for scale, aim in self.residuals(used)]
            slope = sum((x[free] / scale - aim) / scale for scale, aim in terms)
        if not free.any() or not (moves := null_space(self.sums[:, free])).size:
            return
        left = np.linalg.norm(moves.T @ slope)
        if self.non_negative and (floored := x[free] <= 1e-9).any():
            pushes = np.where(np.abs(moves[floored].T) > 1e-12, moves[floored].T, 0)
            left = nnls(pushes, moves.T @ slope)[1]
        assert left <= 1e-7 * np.linalg.norm(slope) + 1e-10


def random_puzzle(method, seed, largest=6):
    """Small whole numbers, so that many puzzles are infeasible or lie exactly on the boundary."""
    rng = np.random.default_rng(seed)
    traits = BALANCING_METHODS[method]
    shape = tuple(rng.integers(1, largest + 1, 2))
    matrix = rng.integers(1, 10, shape) * (rng.random(shape) < rng.uniform(0.3, 1.1)) * 1.0
    matrix[0, 0] = 3
    if method == "gras":
        matrix *= rng.choice([1, -1], shape, p=[0.75, 0.25])
    truth = np.sign(matrix) * rng.integers(1, 20, shape) * (rng.random(shape) < rng.uniform(0.4, 2))
    truth[0, 0] = 5 * np.sign(matrix[0, 0])
    puzzle = Puzzle(method, matrix, np.zeros(0), np.zeros(0))
    puzzle.non_negative = not traits.keeps_signs and rng.random() < 0.5
    for _ in range(rng.choice([0, 0, 1, 3])):
        cell = tuple(int(rng.integers(size)) for size in shape)
        truth[cell] += rng.integers(2)
        puzzle.known[cell] = truth[cell]
    masks = [rng.random(shape) < 0.4 for _ in range(rng.choice([0, 0, 1, 3]))]
    puzzle.masks = [mask for mask in masks if mask.any()]
    puzzle.totals = puzzle.sums @ truth.ravel()
    count = len(puzzle.totals)
    if rng.random() < 0.5:
        amount = rng.integers(1, 25)
        puzzle.totals[[rng.integers(shape[0]), rng.integers(shape[0], count)]] += amount
    puzzle.errors = rng.uniform(0.5, 3, count) * (rng.random(count) < rng.choice([0, 0, 0.5, 1]))
    unit = rng.choice([1, 0.1])
    puzzle.totals *= unit
    puzzle.known = {cell: value * unit for cell, value in puzzle.known.items()}
    return puzzle


def check(puzzle, container=np.array):
    """Solve, and hold the answer or the refusal to the generic solvers. Says which it was."""
    try:
        result = puzzle.solve(container, max_iterations=200_000)
    except hybrid.InfeasibleError:
        assert not puzzle.feasible()
        return "refused"
    table = result.table if isinstance(result.table, np.ndarray) else result.table.toarray()
    used = result.totals["used"].to_numpy()
    puzzle.check_nearest_totals(used)
    puzzle.check_optimal(table, used)
    return "solved"


def wide_puzzle(method, seed):
    """Feasible by construction, with values from 1e-9 to 1e15: scattered, by line, or by block."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(2, 14, 2))
    if seed % 3 == 0:
        matrix = 10 ** rng.uniform(-9, 15, shape)
    elif seed % 3 == 1:
        matrix = np.outer(10 ** rng.uniform(-4, 8, shape[0]), 10 ** rng.uniform(-5, 7, shape[1]))
    else:
        down, across = (rng.integers(3, size=size) for size in shape)
        matrix = (down[:, None] == across) * np.array([1e-9, 1, 1e15])[down, None]
    matrix *= rng.uniform(0.1, 1, shape) * (rng.random(shape) < rng.uniform(0.4, 1.3))
    matrix[0, 0] = matrix[0, 0] or 1
    if method == "gras":
        matrix *= rng.choice([1, -1], shape, p=[0.85, 0.15])
    puzzle = Puzzle(method, matrix, np.zeros(0), np.zeros(sum(shape)))
    puzzle.non_negative = not BALANCING_METHODS[method].keeps_signs and seed % 2 == 0
    puzzle.totals = puzzle.sums @ (matrix * rng.lognormal(0, 0.5, shape)).ravel()
    return puzzle


@pytest.fixture
def oracle():
    return SimpleNamespace(puzzle=Puzzle, random=random_puzzle, wide=wide_puzzle, check=check)


@pytest.fixture(params=BALANCING_METHODS)
def method(request):
    return request.param


@pytest.fixture(params=[np.array, csr_array], ids=["dense", "sparse"])
def container(request):
    return request.param


@pytest.fixture
def solve(method, container):
    """``hybrid.balance`` under every method, dense and sparse."""

    def run(matrix, rows, columns, **options):
        matrix = np.array(matrix, dtype=float)
        if method == "lagrange":
            options["gross_output"] = np.arange(matrix.shape[1]) + 20.0
        result = hybrid.balance(container(matrix), rows, columns, method=method, **options)
        return result, result.table if container is np.array else result.table.toarray()

    return run
