"""The part of the package ``operators`` that ``hybrid`` offers its users."""

from operators.declaration import Operator, crossover, mutation, selection

__all__ = ["Operator", "crossover", "mutation", "selection"]
