"""The old name of ``check``, until its users have moved."""

from hybrid.estimation.check import check as check
