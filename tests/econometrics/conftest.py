"""Reference figures, and Klein's Model I as a model file."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

KLEIN = """\
# Klein's Model I
coefficients: a0, a1, a2, a3  # consumption
coefficients: b0, b1, b2, b3, c0, c1, c2, c3
instruments: govExp, taxes, govWage, trend, capitalLag, corpProf(-1), gnp(-1)

consump = a0 + a1*corpProf + a2*corpProf(-1) + a3*wages
invest = b0 + b1*corpProf + b2*corpProf(-1) + b3*capitalLag
privWage = c0 + c1*gnp + c2*gnp(-1) + c3*trend
gnp = consump + invest + govExp
corpProf = gnp - taxes - privWage
wages = privWage + govWage
capitalLag = capitalLag(-1) + invest(-1)
"""


@pytest.fixture(scope="session")
def printed():
    """The sources' worked examples, with their credit."""
    return json.loads(Path(__file__).with_name("printed.json").read_text(encoding="utf-8"))


@pytest.fixture
def food():
    """Synthetic prices and spending, 1947 to 1978."""
    paths = np.random.default_rng(1).normal(0.02, 0.04, (2, 32, 4)).cumsum(axis=1)
    goods, years = ["meats", "fruit", "cereals", "misc_food"], map(str, range(1947, 1979))
    prices = pd.DataFrame(np.exp(paths[0]), [*years], goods)
    return prices, prices**0.6 * np.exp(paths[1] / 3) * [90, 60, 30, 120]


@pytest.fixture(scope="session")
def model_examples(examples):
    """Figures for the real models in ../shared."""
    return examples["ito_et_al_model_structure_solution_estimation"]


@pytest.fixture(scope="session")
def demand_examples(examples):
    return examples["hosouchi_rotterdam_maximum_entropy"]


@pytest.fixture(scope="session")
def data_folder(shared):
    return shared / "data" / "econometrics"


@pytest.fixture
def klein_text():
    return KLEIN


@pytest.fixture
def klein_data(data_folder):
    return pd.read_csv(data_folder / "klein_model_1.csv", index_col=0)
