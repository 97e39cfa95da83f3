"""A survey as the fields of a case, and as the files that a case stores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hybrid.inputs.cases import FLOW_KEYS
from hybrid.inputs.schema import Labels
from hybrid.inputs.surveys import MAPPING_SUFFIX
from hybrid.tables.survey import ALL_GOODS, Survey


def value_heading(unit: str | None) -> str:
    """The heading of a survey's figures."""
    return f"value ({unit})" if unit else "value"


def survey_fields(surveys: Sequence[Survey]) -> dict[str, Any]:
    """The fields of a case that hold these surveys. One that is plain becomes ``survey``."""
    if len(surveys) == 1 and not np.isnan((only := surveys[0]).flows).any():
        goods, sectors = np.nonzero(only.covers)
        if len(goods) == len(only.goods):
            flows = np.zeros((only.covers.shape[1], *only.flows.shape[1:]))
            flows[sectors] = only.flows
            return {"survey": flows, "survey_unit": only.unit}
    return {"surveys": tuple(surveys)}


def survey_frames(survey: Survey, regions: Labels, sectors: Labels) -> dict[str, pd.DataFrame]:
    """The lines of a survey and, if its goods need one, its mapping; by the end of their names."""
    index = pd.MultiIndex.from_product([survey.goods, regions, regions], names=FLOW_KEYS)
    values = pd.Series(survey.flows.ravel(), index, name=value_heading(survey.unit))
    values = values[values != 0]
    lines = (values.astype(object).fillna("x") if values.hasnans else values).reset_index()
    pairs = [(survey.goods[good], sectors[sector]) for good, sector in np.argwhere(survey.covers)]
    whole = survey.goods == (ALL_GOODS,) and survey.covers.all()
    if whole or all(good == sector for good, sector in pairs):
        return {"": lines}
    return {"": lines, MAPPING_SUFFIX: pd.DataFrame(pairs, columns=["from", "to"])}
