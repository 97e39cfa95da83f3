"""Notes keep their ids wherever they go, and a language is one file."""

import copy
import json
import pickle
import re
import shutil
import tomllib
from dataclasses import replace
from html import unescape
from pathlib import Path
from string import Formatter

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import hybrid
from hybrid import compat
from hybrid.errors import listing
from hybrid.files.workbook import read_workbook
from hybrid.text import notes
from hybrid.text.notes import Note, catalogue, id_of, joined, worded
from hybrid.text.wording import money, percent

RELEASED = Path(__file__).parents[1] / "released" / "b34fc5d"
NESTED = joined(
    Note("regions.mended", regions=listing("abcd", 2), share=percent(1e-7), sectors=listing(["x"])),
    None,
    Note("trade.known", count=np.int64(1200)),
)
OURS = re.compile(r"\.(csv|json|toml|xlsx)\b|--[a-z]|\b[a-z]+_[a-z]+")


def fields_of(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def text_of(path):
    return unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", path.read_text("utf-8")))


def words_of(path):
    """The names of the sheets and their text, but for the records and the keys of settings."""
    for sheet in openpyxl.load_workbook(path):
        yield sheet.title
        for line in sheet.iter_rows(values_only=True):
            texts = [cell for cell in line if isinstance(cell, str)]
            if not any(
                text.startswith(('["', worded(Note("heading.settings"), "xx"))) for text in texts
            ):
                yield from texts


@pytest.fixture(scope="module")
def estimate():
    case = replace(hybrid.read_case("example:3x3"), assumptions=(NESTED, "R01"))
    found = hybrid.estimate(case, trade={"draws": 20}, truth=hybrid.read_truth("example:3x3"))
    return replace(found, table=replace(found.table, unit="百万円"))


@pytest.fixture
def catalogues(tmp_path, monkeypatch):
    """A copy of the catalogues, in use, that a test may change."""
    folder = shutil.copytree(notes.CATALOGUES, tmp_path / "catalogues")
    monkeypatch.setattr(notes, "CATALOGUES", folder)
    catalogue.cache_clear()
    yield folder
    catalogue.cache_clear()


def results_of(estimate):
    shock = {("R01", "S01"): 1000}
    yield estimate
    yield hybrid.impact(estimate, shock, consumption=0.6, draws=20)
    yield hybrid.analyse(estimate, change=shock, consumption=0.6)
    yield hybrid.embodied(estimate, draws=20)
    yield hybrid.prices(estimate, wages=0.1, draws=20)
    yield hybrid.extract(estimate, draws=20)
    yield hybrid.decompose(hybrid.read_truth("example:3x3"), estimate, draws=20)


def test_notes_join_and_nest_with_their_lists_and_numbers():
    assert "'a', 'b' and 2 more" in NESTED and "under 0.01%" in NESTED
    japanese = worded(NESTED, "ja")
    assert all(part in japanese for part in ("「a」「b」ほか2件", "0.01%未満", "1,200件"))
    assert (id_of(NESTED), id_of(str(NESTED))) == ("regions.mended", None)
    assert worded(str(NESTED), "ja") == NESTED
    for same in (pickle.loads(pickle.dumps(NESTED)), copy.deepcopy(NESTED)):
        assert worded(same, "ja") == japanese


@pytest.mark.parametrize(
    ("value", "unit", "english", "japanese"),
    [
        (1234.56, "百万円", "1.235 billion yen", "12.35億円"),
        (99.9999, "million yen", "100 million yen", "1億円"),
        (-50, "万円", "-500,000 yen", "-50万円"),
        (0, "億円", "0 yen", "0円"),
        (12.5, "tonnes", "12.5 tonnes", "12.5tonnes"),
    ],
)
def test_each_language_has_its_own_number_words(value, unit, english, japanese):
    assert (money(value, unit), worded(money(value, unit), "ja")) == (english, japanese)


def test_japanese_has_every_note_and_no_field_that_the_english_lacks():
    english, japanese = catalogue("en"), catalogue("ja")
    assert {id for id in {*english} ^ {*japanese} if not id.startswith("powers.")} == set()
    for id in japanese.keys() & english.keys():
        assert fields_of(japanese[id]) <= fields_of(english[id.removesuffix("_page")]), id


def test_every_released_note_can_still_be_worded():
    released = tomllib.loads(compat.RELEASED_NOTES.read_text("utf-8"))
    for section, entries in released.items():
        for key, template in entries.items():
            assert fields_of(catalogue("en")[f"{section}.{key}"]) <= fields_of(template), key


@pytest.mark.parametrize("language", ["en", "ja"])
def test_nothing_that_a_page_can_say_names_a_file_an_option_or_a_key(language):
    sections = {"effects", "estimate", "estimate_page", "files", "importing", "regions", "trade"}
    sections |= {"impact", "analyse", "embodied", "prices", "extract", "decompose", "page"}
    templates = catalogue(language)
    for id, template in templates.items():
        if id.partition(".")[0] in sections:
            words = re.sub(r"\{.*?\}", "", templates.get(f"{id}_page", template))
            assert not OURS.search(words), id


def test_ids_come_back_from_every_format(estimate, tmp_path):
    hybrid.write(estimate, tmp_path / "result")
    hybrid.write(estimate, tmp_path / "ja.xlsx", language="ja")
    hybrid.write(estimate, tmp_path / "en.xlsx")
    hybrid.write_pymrio(estimate, tmp_path / "pymrio")
    case = replace(hybrid.read_case("example:3x3"), assumptions=(NESTED, "R01"))
    hybrid.write_case(case, tmp_path / "case")
    back = hybrid.read_result(tmp_path / "result")
    assert [worded(one, "ja") for one in back.notes] == [
        worded(one, "ja") for one in estimate.notes
    ]
    for stored in (
        back.table,
        hybrid.read_case(tmp_path / "case"),
        hybrid.read_interregional(tmp_path / "pymrio"),
        *(read_workbook(tmp_path / f"{language}.xlsx") for language in ("en", "ja")),
    ):
        assert stored.assumptions[:2] == (NESTED, "R01")
        assert worded(stored.assumptions[0], "ja") == worded(NESTED, "ja")


def test_a_sentence_that_the_user_rewrote_stays_as_it_is(estimate, tmp_path):
    hybrid.write_result(estimate, tmp_path)
    stated = json.loads((tmp_path / "table.json").read_text("utf-8"))
    stated["assumptions"][0] = "Mine."
    stated["note_ids"] += [None, {"text": "R01", "id": "no.such", "fields": {}}]
    (tmp_path / "table.json").write_text(json.dumps(stated), "utf-8")
    back = hybrid.read_interregional(tmp_path)
    assert [worded(one, "ja") for one in back.assumptions] == ["Mine.", "R01"]


def test_released_notes_are_recognised_after_the_english_is_reworded(catalogues, tmp_path):
    for file in catalogues.glob("en*"):
        file.write_text(file.read_text("utf-8").replace(" the ", " THE "), "utf-8")
    result = hybrid.read_result(RELEASED / "result")
    stored = json.loads((RELEASED / "result" / "summary.json").read_text("utf-8"))["notes"]
    assert list(result.notes) == stored
    tables = (
        result.table,
        hybrid.read_case(RELEASED / "case"),
        read_workbook(RELEASED / "result.xlsx"),
    )
    for note in (*result.notes, *(note for table in tables for note in table.assumptions)):
        assert not re.search("[a-z]{2,} [a-z]{2,}", worded(note, "ja"))
    hybrid.write_page(result, tmp_path / "a.html")
    assert "THE flows between regions" in text_of(tmp_path / "a.html") or "THE effects" in text_of(
        tmp_path / "a.html"
    )


def test_a_third_language_is_one_file(catalogues, estimate, tmp_path, cli):
    def greek(template):
        letters = {code: code - 97 + 0x3B1 for code in range(97, 123)}
        parts = re.split(r"(\{.*?\})", template)
        return "".join(p if p[:1] == "{" else p.lower().translate(letters) for p in parts)

    sections = {}
    for id, template in catalogue("en").items():
        section, _, key = id.partition(".")
        line = f"{json.dumps(key)} = {json.dumps(greek(template), ensure_ascii=False)}"
        sections.setdefault(section, []).append(line)
    lines = (line for name, entries in sections.items() for line in (f"[{name}]", *entries))
    (catalogues / "xx.toml").write_text("\n".join(lines), "utf-8")

    given = r"\b[RS]0\d\b|example\S*|ras-hybrid|百万円|'[abx]'|\b[abx]\b|^(trade|all)$"
    for at, result in enumerate(results_of(estimate)):
        hybrid.write(result, tmp_path / f"{at}", language="xx")
        hybrid.write(result, tmp_path / f"{at}.xlsx", language="xx")
        texts = [text_of(tmp_path / f"{at}" / "report.html"), *words_of(tmp_path / f"{at}.xlsx")]
        left = re.sub(r"\S+\.csv", "", " ".join(re.sub(given, "", text) for text in texts))
        assert re.findall("[A-Za-z\u3000-\u9fff]+", left) == []
    back = read_workbook(tmp_path / "0.xlsx")
    assert_allclose(back.intermediate, estimate.table.intermediate)
    assert_allclose(back.value_added_kinds["wages"], estimate.table.value_added_kinds["wages"])
    assert [*back.final_demand_kinds] == [*estimate.table.final_demand_kinds]
    assert (
        cli("analyse", tmp_path / "0.xlsx", "--language", "XX", "--out", tmp_path / "a").code == 0
    )
    assert "Choose from 'en', 'ja', 'xx'" in cli("analyse", "example:3x2", "--language", "fr").err


@pytest.mark.parametrize("language", ["en", "ja"])
def test_every_page_says_that_the_years_differ_and_names_no_file(estimate, tmp_path, language):
    years = Note("importing.years", years="A: 2011, B: 2015")
    read = Note("inputs.added_up", file="spending.csv")
    for at, result in enumerate(
        results_of(replace(estimate, notes=(*estimate.notes, years, read)))
    ):
        hybrid.write(result, tmp_path / f"{at}.html", language=language)
        assert worded(years, language) in (text := text_of(tmp_path / f"{at}.html"))
        assert not OURS.search(text)


@pytest.mark.parametrize("language", ["en", "ja"])
def test_what_the_reader_passed_over_reaches_a_page_without_its_file(cli, tmp_path, language):
    spending, jobs = tmp_path / "spending.csv", tmp_path / "jobs.csv"
    spending.write_text(
        "region,sector,amount\nR01,S01,5\n,S02,6\nR01,うち県内,1\nTotal,,11", "utf-8"
    )
    jobs.write_text("sector,雇用\nS01,0.1\nS02,0.2\nTotal,0.15", "utf-8")
    page, given = tmp_path / "a.html", ("--spending", spending, "--per-output", jobs)
    done = cli("impact", "example:3x2", *given, "--report", page, "--language", language)
    assert done.code == 0 and done.err.count("passed over") == 3
    assert "うち県内" in text_of(page) and not OURS.search(text_of(page))
    assert language == "en" or not re.search("[a-z]{2,} [a-z]{2,}", text_of(page))
