"""Our searches, a module each. A module that is put here is found, and registers itself."""

import importlib
import pkgutil
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import create_model

from hybrid.search.own import Own
from hybrid.search.protocol import REGISTRY, Algorithm
from hybrid.settings import Settings

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

ALGORITHMS: Mapping[str, type[Algorithm]] = dict(sorted(REGISTRY.items()))
SECTIONS: Mapping[str, type[Algorithm]] = {**ALGORITHMS, Own.section: Own}
"""The class of each search's section of settings, with that of a user's own."""

S = TypeVar("S", bound=Settings)


def with_searches(base: type[S]) -> type[S]:
    """Give a class of settings the section of each search that it does not declare itself."""
    fields: dict[str, Any] = {
        name: (kind, kind()) for name, kind in SECTIONS.items() if name not in base.model_fields
    }
    return create_model(
        base.__name__, __base__=base, __module__=base.__module__, __doc__=base.__doc__, **fields
    )
