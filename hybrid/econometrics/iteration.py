"""Solve one simultaneous block by iterating on its spikes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.linalg.lapack import dgetrf, dgetrs

from hybrid.arrays import Floats
from hybrid.econometrics.program import Program
from hybrid.settings import Settings

SolverName = Literal["gauss-seidel", "newton", "simplified-newton"]
_HALVINGS = 30
_DIFFERENCE = 2.0**-26  # the square root of the rounding error


class IterationSettings(Settings):
    """How to iterate, and when to stop."""

    method: SolverName
    damping: float = Field(gt=0, le=1)
    tolerance: float = Field(gt=0, lt=1)
    max_iterations: int = Field(ge=1)


class BlockFailure(Exception):
    """Why a block has no solution yet; ``equation`` is the one with no finite value, if any."""

    def __init__(self, reason: str, equation: int | None = None) -> None:
        super().__init__(reason)
        self.equation = equation


class EquationBlock:
    """The equations ``first`` to ``stop`` of a program; the last ``spike_count`` are spikes."""

    def __init__(self, program: Program, first: int, stop: int, spike_count: int) -> None:
        self.program, self.first, self.stop = program, first, stop
        self.first_spike = stop - spike_count
        self.spikes = program.values[self.first_spike : stop]  # a view of the registers
        self._results = program.results[self.first_spike : stop]

    def evaluate(self, weight: float = 0.0) -> None:
        """Evaluate the ordinary equations, then the spikes', which move by ``weight``."""
        failed = self.program.sweep(self.first, self.first_spike)
        if failed < 0:
            failed = self.program.sweep(self.first_spike, self.stop, weight)
        if failed >= 0:
            raise BlockFailure("has no finite value", failed)

    def mapped(self) -> Floats:
        """F(z): what the spikes' equations give for the spikes' present values z."""
        self.evaluate()
        return self.program.values[self._results]

    def solve(self, options: IterationSettings) -> int:
        """Leave the solution in the registers, and return the iterations that it took."""
        if not len(self.spikes):
            self.evaluate()
            return 0
        self._fill_starting_values()
        steps, tolerance = ITERATIONS[options.method](self, options.damping), options.tolerance
        for iteration in range(1, options.max_iterations + 1):
            before = self.spikes.copy()
            next(steps)
            # A short step proves nothing under heavy damping, so the equations must hold too.
            if self._gap(before) <= tolerance and self._gap(self.mapped()) <= tolerance:
                return iteration
        raise BlockFailure(
            f"its equations still miss by {self._gap(self.mapped()):.2g} (relative) after "
            f"{options.max_iterations} iterations"
        )

    def _gap(self, other: Floats) -> float:
        return float(np.max(np.abs(other - self.spikes) / np.maximum(1, np.abs(self.spikes))))

    def _fill_starting_values(self) -> None:
        """A spike with no value starts from its own equation where that is known, else at 1."""
        for spike in (self.first_spike + np.flatnonzero(np.isnan(self.spikes))).tolist():
            if self.program.sweep(spike, spike + 1) >= 0:
                self.program.values[spike] = 1.0


def _gauss_seidel(block: EquationBlock, damping: float) -> Iterator[None]:
    while True:
        block.evaluate(damping)
        yield


def _newton(block: EquationBlock, damping: float, *, keep_jacobian: bool = False) -> Iterator[None]:
    mapped = block.mapped()
    solve = _linearise(block, mapped)
    while True:
        mapped = _step(block, damping * solve(mapped - block.spikes))
        yield
        if not keep_jacobian:
            solve = _linearise(block, mapped)


def _step(block: EquationBlock, step: Floats) -> Floats:
    """Move the spikes and return F(z). A step out of the equations' domain is halved."""
    start = block.spikes.copy()
    for halvings in range(_HALVINGS):
        block.spikes[:] = start + step / 2**halvings
        try:
            return block.mapped()
        except BlockFailure:
            continue
    return block.mapped()


def _linearise(block: EquationBlock, mapped: Floats) -> Callable[[Floats], Floats]:
    """Factorise I - J, with J = dF/dz by finite differences, and return its solver."""
    matrix = np.eye(len(mapped), order="F")
    for column, value in enumerate(block.spikes.tolist()):
        scale, size = max(1, abs(value)), abs(mapped[column])
        slopes = _slopes(block, mapped, column, _DIFFERENCE * scale)
        # From a start of 1 towards trillions of yen, so short a step is lost in F's rounding.
        if size > 1e3 * max(scale, abs(slopes[column]) * scale):
            slopes = _slopes(block, mapped, column, _DIFFERENCE * size)
        matrix[:, column] -= slopes
    factors, pivots, singular = dgetrf(matrix, overwrite_a=True)
    if singular:
        raise BlockFailure("its Jacobian is singular, so it may have no solution or many")
    return lambda residual: dgetrs(factors, pivots, residual)[0]


def _slopes(block: EquationBlock, mapped: Floats, column: int, step: float) -> Floats:
    value = block.spikes[column]
    try:
        block.spikes[column] = value + step
        moved = block.mapped()
    except BlockFailure:  # at the edge of the domain, look the other way
        block.spikes[column] = value - step
        moved = block.mapped()
    slopes: Floats = (moved - mapped) / (block.spikes[column] - value)
    block.spikes[column] = value
    return slopes


ITERATIONS: dict[str, Callable[[EquationBlock, float], Iterator[None]]] = {
    "gauss-seidel": _gauss_seidel,
    "newton": _newton,
    "simplified-newton": partial(_newton, keep_jacobian=True),
}
