"""What a run's folder already holds, which decides how the run goes on in it.

A folder keeps the defaults and presets that it was made with, which its manifest lists.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from hybrid.compat import former_budget
from hybrid.estimation.configuration import Configuration, Keys, nested
from hybrid.experiments import store


@dataclass(frozen=True)
class History:
    """The past of a folder, for a run of this ``kind``; a new folder has none.

    Attributes:
        manifest: as the last run left it.
        older: the defaults of the folder that differ from today's.
        budgets: the key of each configuration that it knows, with its budget if that is recorded.
    """

    kind: type[Configuration]
    manifest: Mapping[str, Any] = field(default_factory=dict)
    older: Keys = field(default_factory=dict)
    budgets: Mapping[str, int | None] = field(default_factory=dict)

    @classmethod
    def of(cls, kind: type[Configuration], folder: Path) -> Self:
        """Read a folder, which need not exist."""
        if not (folder / store.MANIFEST).is_file():
            return cls(kind)
        manifest, today = store.read_manifest(folder), kind.defaults()
        kept = manifest["defaults"]
        older = {key: value for key, value in kept.items() if today.get(key, value) != value}
        budgets = dict.fromkeys(record["key"] for record in store.read_journal(folder))
        budgets |= {config["key"]: config["budget"] for config in manifest["configs"]}
        return cls(kind, manifest, older, budgets)

    @property
    def defaults(self) -> Keys:
        """Every default of the folder, for its manifest."""
        return self.kind.defaults() | self.older

    @property
    def presets(self) -> dict[str, Keys]:
        """Every preset of the folder, for its manifest."""
        kept = self.manifest.get("presets", {})
        return {name: kept.get(name, keys) for name, keys in self.kind.presets().items()}

    def configure(self, keys: Keys) -> Configuration:
        """The configuration that these keys mean in this folder."""
        given = self.kind.canonical(keys)
        name, defaults = str(given.get("ga.preset")), self.defaults
        # What a preset sets today and did not set then keeps the folder's default.
        unset = {key: defaults[key] for key in self.kind.presets().get(name, ()) if key in defaults}
        return self.kind.of(nested(self.older | unset | self.presets.get(name, {}) | given))

    def on_its_budget(self, config: Configuration, key: str) -> Configuration:
        """``config`` with the budget that the folder's trials under ``key`` had."""
        budget = former_budget(self.budgets.get(key), config.chosen.budget)
        return self.configure(config.read() | budget) if budget else config
