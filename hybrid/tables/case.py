"""A case: one table a region, and whatever is known of the trade between the regions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from types import MappingProxyType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from hybrid.arrays import Floats, Mask
from hybrid.errors import InputError, listing, require_type, unknown
from hybrid.grids.headings import meaning
from hybrid.grids.labels import fold
from hybrid.tables.facts import (
    GroupFlows,
    Hauls,
    checked_group_flows,
    checked_groups,
    checked_hauls,
)
from hybrid.tables.fields import checked_array, checked_labels, checked_sentences, set_fields
from hybrid.tables.interregional import InterregionalTable
from hybrid.tables.matching import Axis, matched_order
from hybrid.tables.merging import Merger
from hybrid.tables.survey import Survey, checked_survey, checked_survey_unit
from hybrid.tables.table import ACCOUNTS, Table, combine
from hybrid.text.units import only_unit

_COLUMNS = ("latitude", "longitude", "exports", "imports")


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """The input of an estimate, with n regions and k sectors. It never holds the true table.

    Pandas objects are matched by label, and plain arrays are taken in the order of the tables.

    Args:
        tables: each region's own table, by region. Sectors are matched by name and put in the
            order of the first.
        survey: rough flows, k by n by n (good, origin, destination), in any unit.
        known: flows known for certain, k by n by n, in the tables' unit; NaN where not known.
        locations: n by 2, latitude and longitude in degrees.
        distances: n by n, origin by destination; used in place of ``locations``.
        national: k by 2, the nation's exports and imports by good. Needed where a region
            publishes foreign and interregional trade as one figure.
        name: what reports call the case.
        synthetic: true where the figures were generated, not observed.
        surveys: further rough flows, which may have suppressed cells or goods of their own.
        earlier: the full table of an earlier year, for its flows and each buyer's sources.
            Its regions may also be the ``groups``.
        national_output: the nation's output, k values; it shows whether regions are missing.
        assumptions: sentences on what was assumed in making the case, which reports repeat.
        rest: the region that is the nation less the others, as ``add_rest`` makes it.
        survey_unit: the unit of ``survey``, as in ``Survey``.
        hauls: the mean distance of shipments to other regions, in km, by sector or by
            (sector, origin).
        groups: the group of each region, such as the nine blocks of Japan's prefectures.
        group_flows: known flows by (sector, origin, destination), where either end is a group.
            That of a group to itself includes each member's supply to itself.

    Example:
        >>> import hybrid
        >>> tables = hybrid.read_case("example:3x2").tables
        >>> hybrid.Case(tables, locations=[[43.1, 141.3], [35.7, 139.7], [34.7, 135.5]])
        Case('case', 3 regions, 2 sectors)
    """

    tables: Mapping[str, Table]
    survey: Floats | None = None
    known: Floats | None = None
    locations: Floats | None = None
    distances: Floats | None = None
    national: Floats | None = None
    name: str = "case"
    synthetic: bool = False
    surveys: tuple[Survey, ...] = ()
    earlier: InterregionalTable | None = None
    national_output: Floats | None = None
    assumptions: tuple[str, ...] = ()
    rest: str | None = None
    survey_unit: str | None = None
    hauls: Hauls = field(default_factory=dict)
    groups: Mapping[str, str] = field(default_factory=dict)
    group_flows: GroupFlows = field(default_factory=dict)

    def __post_init__(self) -> None:
        set_fields(self, tables=MappingProxyType(_alike(self.tables)))
        regions, sectors = Axis("region", self.regions), Axis("sector", self.sectors)
        shapes = {
            "survey": [sectors, regions, regions],
            "known": [sectors, regions, regions],
            "locations": [regions, Axis("column", _COLUMNS[:2])],
            "distances": [regions, regions],
            "national": [sectors, Axis("column", _COLUMNS[2:])],
            "national_output": [sectors],
        }
        for name, axes in shapes.items():
            values: Any = getattr(self, name)
            if name in ("locations", "national") and isinstance(values, pd.DataFrame):
                values = values.rename(columns=lambda c: meaning(str(c), _COLUMNS) or c)
            if values is not None:
                set_fields(self, **{name: checked_array(name, values, axes, gaps=name == "known")})
        surveys = [self.surveys] if isinstance(self.surveys, Survey) else list(self.surveys)
        for survey in surveys:
            require_type("Each of surveys", survey, Survey, "Survey")
        if surveys:
            checked_labels("survey", (survey.name for survey in surveys))
        hauls, groups, sums = (
            {} if given is None else given for given in (self.hauls, self.groups, self.group_flows)
        )
        set_fields(self, groups=checked_groups(groups, self.regions))
        set_fields(
            self,
            surveys=tuple(checked_survey(survey, regions, sectors) for survey in surveys),
            earlier=None if self.earlier is None else self._in_order(self.earlier),
            assumptions=checked_sentences(self.assumptions),
            survey_unit=checked_survey_unit(self.survey_unit),
            hauls=checked_hauls(hauls, self.sectors, self.regions),
            group_flows=checked_group_flows(sums, self.sectors, self.regions, self.groups),
        )

    def _in_order(self, earlier: InterregionalTable) -> InterregionalTable:
        require_type("earlier", earlier, InterregionalTable, "read_interregional")
        if len(earlier.regions) >= len(self.regions):
            return earlier.in_order_of(self, "The earlier table")
        if not self.groups:
            raise InputError(
                f"The earlier table has only the regions {listing(earlier.regions, 4)}, for "
                f"{len(self.regions)} in the case. If they are groups of regions, say which "
                "region lies in which: --region-groups FILE, or groups.csv in the case, with the "
                "columns region and group."
            )
        order = SimpleNamespace(regions=self.grouping.labels, sectors=self.sectors)
        return earlier.in_order_of(order, "The earlier table, against the groups")

    def __repr__(self) -> str:
        return f"Case({self.name!r}, {len(self.regions)} regions, {len(self.sectors)} sectors)"

    def __reduce__(self) -> tuple[type["Case"], tuple[object, ...]]:
        # A mapping proxy cannot be sent to another process as it is.
        return Case, (dict(self.tables), *(getattr(self, one.name) for one in fields(self)[1:]))

    @property
    def regions(self) -> tuple[str, ...]:
        """The regions, in the order of every array's region axes."""
        return tuple(self.tables)

    @property
    def sectors(self) -> tuple[str, ...]:
        """The sectors, in the order of every array's sector axes."""
        return next(iter(self.tables.values())).sectors

    @property
    def unit(self) -> str | None:
        """The unit of the tables; None if none states one."""
        return next((table.unit for table in self.tables.values() if table.unit), None)

    @property
    def estimated(self) -> tuple[str, ...]:
        """The regions whose tables were estimated, and not published."""
        return tuple(region for region, table in self.tables.items() if table.estimated)

    @property
    def guessed(self) -> Mask:
        """For each region, whether its outflows and inflows are estimates: only their net holds."""
        return np.array([t.estimated or name == self.rest for name, t in self.tables.items()])

    @property
    def grouping(self) -> Merger:
        """The names of the groups, and each region's position among them."""
        return Merger.of("region", self.regions, self.groups)

    @property
    def full_earlier(self) -> InterregionalTable | None:
        """The earlier table, if it has the case's own regions and not groups of them."""
        return self.earlier if self.earlier and self.earlier.regions == self.regions else None

    @property
    def all_surveys(self) -> tuple[Survey, ...]:
        """``survey``, if there is one, and ``surveys``, all in one form."""
        if self.survey is None:
            return self.surveys
        own = np.eye(len(self.sectors), dtype=bool)
        first = Survey(
            name="trade", flows=self.survey, goods=self.sectors, covers=own, unit=self.survey_unit
        )
        return first, *self.surveys

    def stack(self, name: str) -> Floats:
        """One array of every region's table, region first: ``stack("output")`` is n by k."""
        if name not in (names := ("intermediate", *ACCOUNTS, "row_imbalance", "column_imbalance")):
            raise unknown("array", name, names)
        return np.stack([getattr(table, name) for table in self.tables.values()])


def _alike(tables: Mapping[str, Table]) -> dict[str, Table]:
    """The tables in one unit, with the first one's sectors in its order."""
    regions = checked_labels("region", tables)
    for region, table in tables.items():
        require_type(f"The table of '{region}'", table, Table, "read_table")
    units = {
        only_unit(t.unit) or fold(t.unit): f"{region}: {t.unit}"
        for region, t in tables.items()
        if t.unit
    }
    if len(units) > 1:
        raise InputError(
            f"The regions' tables are in different units ({listing(units.values())}). Import them "
            "together, which converts them to one."
        )
    sectors = next(iter(tables.values())).sectors
    return {
        region: in_sectors(table, sectors, f"Region '{region}', matched against '{regions[0]}'")
        for region, table in zip(regions, tables.values(), strict=True)
    }


def in_sectors(table: Table, sectors: tuple[str, ...], name: str) -> Table:
    """A table, which errors call ``name``, with this spelling and order of its sectors."""
    if table.sectors == sectors:
        return table
    order = np.argsort(matched_order(name, table.sectors, sectors, "sector"))
    return combine(lambda values: values[np.ix_(*[order] * values.ndim)], table, sectors=sectors)
