"""Whatever is scattered over a file, its figures come out right or it is refused."""

import csv
import random
from dataclasses import replace

import numpy as np
import pytest

from hybrid import InputError
from hybrid.inputs import activity, balancing, cases, facts, mappings, projects, series, surveys
from hybrid.inputs.reader import read
from hybrid.inputs.schema import Schema, labels_of
from hybrid.text.units import parse_unit

pytestmark = pytest.mark.filterwarnings("ignore::hybrid.errors.InputNote")

MODULES = (activity, balancing, cases, facts, mappings, projects, series, surveys)
SCHEMAS = {
    name: one for module in MODULES for name, one in vars(module).items() if isinstance(one, Schema)
}
# A file has some of a project's columns, and a unit is for one kind of figure.
for _name in ("PROJECT", "TAXES"):
    _whole = SCHEMAS.pop(_name)
    for _figure, _measure in _whole.figures.items():
        SCHEMAS[f"{_name}.{_figure}"] = replace(
            _whole, keys=_whole.keys[:3], figures={_figure: _measure}, optional=()
        )
SECTORS, REGIONS = ["Farming", "Industry", "製造業"], ["North", "大阪府", "Köln"]
KNOWN = dict.fromkeys(("sector", "row", "column", "label"), SECTORS) | {"region": REGIONS}
YEARS = ["2019", "2020", "2021"]

TITLES = [
    "Table 3",
    "千葉県の道路事業",
    "Stand der Planung, 2020",
    "万博関連（令和5年度）",
    "Draft B",
    "Made 2024/05/01 by T. Mori",
]
FOOTNOTES = [
    "Source: own survey, 2020",
    "※速報値",
    "注：四捨五入のため合計は一致しない",
    "Quelle: Amt",
]
TOTALS = ["Total", "合計", "Insgesamt", "합계", "合计", "Ensemble", "TOTAL:"]
MEMOS = ["of which: {}", "うち{}", "（再掲）{}", "darunter {}", "dont {}", "其中：{}"]
# Each is (words, how many of it make a million yen). None stands for what we cannot know.
MONEY = [
    *[("千円", 1e3), ("億円", 0.01), ("thousand yen", 1e3), ("Mrd. Yen", 1e-3), ("¥'000", 1e3)],
    *[("kJPY", 1e3), ("JPY bn", 1e-3), ("10^3 yen", 1e3), ("yen", 1e6), ("millions de yen", 1)],
    *[("tuhatta jeniä", None), ("lacs", None), ("man-en", None), ("%", None), ("EUR", None)],
    *[("yen per visitor", None), ("thousand shekels", None), ("千円/人", None)],
]
PER = [("人/億円", 100), ("per billion yen", 1e3), ("je Mio. Yen", 1), ("1万円当たり", 0.01)]
PER += [
    ("per worker", None),
    ("per zorkmid", None),
    ("per thousand shekels", None),
    ("per million EUR", None),
]
UNITS = {
    "money": MONEY,
    "per_head": [("円/人", 1e6), ("yen per visitor", 1e6), ("千円", 1e3), ("lacs", None)],
    "heads": [("人", 1), ("万人", 1e-4), ("thousand visitors", 1e-3), ("%", None), ("円", None)],
    "per_output": PER,
    "share": [("%", 100), ("Prozent", 100), ("‰", 1000), ("basis points", None)],
    "length": [("km", 1), ("m", 1000), ("miles", 1 / 1.609344), ("leagues", None)],
    "any": [("千トン", 1), ("vehicles", 1), ("Tonnen", 1)],
    "count": [("人", 1), ("thousand persons", 1), ("%", None), ("per 1,000 inhabitants", None)],
}


def clean(schema, rng):
    """The headings, each line's labels, and the figures of a file of a schema."""
    axes = [labels_of(KNOWN, key) or YEARS for key in schema.keys]
    lines = [[]]
    for labels in axes:
        lines = [[*line, label] for line in lines for label in labels]
    others = labels_of(KNOWN, schema.across) or (["jobs", "gas"] if schema.others else [])
    names = [*others] or [*schema.figures]
    values = np.array([[rng.randint(11, 80) for _ in names] for _ in lines], dtype=float)
    return names, lines, values


def scattered(schema, rng):
    """The rows of an untidy file, its right figures, and whether it must be refused."""
    names, lines, values = clean(schema, rng)
    names = ["distance" if name == "km" else name for name in names]  # km would state the unit
    measure = schema.others or next(iter(schema.figures.values()), None)
    headings, above, below, size = [*names], [], [], 1
    under = []
    if measure in UNITS and rng.random() < 0.8:
        words, size = rng.choice(UNITS[measure])
        where = rng.choice(["heading", "second line", "under", "title", "footnote"])
        if where in ("heading", "second line"):
            headings = [
                f"{name}{' ' if where == 'heading' else chr(10)}({words})" for name in names
            ]
        elif where == "under":
            under = [[""] * len(schema.keys) + [f"({words})"] * len(names)]
        else:
            form = rng.choice(["Unit: {}", "（単位：{}）", "Einheit: {}", "※単位：{}"])
            (above if where == "title" else below).append([form.format(words)])
    shown = values * (size or 1)
    body = [[*line, *map(repr, row.tolist())] for line, row in zip(lines, shown, strict=True)]
    if names and schema.totals != "keep" and rng.random() < 0.5:
        sums = map(repr, shown.sum(axis=0).tolist())
        total = [rng.choice(TOTALS), *[""] * (len(schema.keys) - 1), *sums]
        body.insert(rng.choice([0, len(body)]), total)
    if rng.random() < 0.4:
        memo = [*lines[0][:-1], rng.choice(MEMOS).format("the port"), *["7"] * len(names)]
        body.insert(rng.randint(1, len(body)), memo)
    rows = [[*schema.keys, *headings], *under, *body]
    for heading, cell in rng.sample(
        [("No.", str), ("備考", "見込み".format), ("Who", "Ann".format)], 2
    ):
        if rng.random() < 0.4:
            first = heading == "No."
            for at, row in enumerate(rows):
                text = heading if at == 0 else "" if at <= len(under) else cell(at - len(under))
                row.insert(0 if first else len(row), text)
    above += [[title] for title in rng.sample(TITLES, rng.randint(0, 2))]
    below += [[text] for text in rng.sample(FOOTNOTES, rng.randint(0, 2))]
    rng.shuffle(above)
    return [*above, *rows, *below], lines, values, size is None


@pytest.mark.parametrize("name", SCHEMAS)
def test_the_figures_are_right_or_the_file_is_refused(name, tmp_path):
    schema, path, rng = SCHEMAS[name], tmp_path / "in.csv", random.Random(name)
    unit = (
        parse_unit("百万円")
        if {"money", "per_head", "per_output"} & {schema.others, *schema.figures.values()}
        else None
    )
    for _ in range(40):
        rows, labels, right, unknowable = scattered(schema, rng)
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=rng.choice(",\t")).writerows(rows)
        text = path.read_text(encoding="utf-8")
        try:
            found = read(path, schema, KNOWN, unit)
        except InputError as error:
            assert unknowable and "in.csv" in str(error), f"{error}\n{text}"
        else:
            assert not unknowable, text
            np.testing.assert_allclose(found.values, right, err_msg=text)
            assert [*map(list, zip(*found.labels.values(), strict=True))] == labels, text
