"""The callback through which long work reports how far it is."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with the steps done and the steps in all. It may raise to abandon the work."""
