"""Every command takes the same options for a published table. The tables are synthetic."""

import json
import threading
from pathlib import Path

import pandas as pd
import pytest

import hybrid
from hybrid.cli import published
from hybrid.importing import tables

COMMANDS = "import regionalise impact analyse export aggregate update compare forecast split score"


def cells(title, times=1):
    figures = [[11, 32, 57, 9, 23, -7, -20, 105], [24, 13, 66, 14, 21, -8, -25, 105], [70, 60]]
    heads = ["Households", "Exports", "Outflows", "Imports", "Inflows", "Output"]
    rows = zip(["farm", "mill", "Wages"], figures, strict=True)
    return [[title], ["", "farm", "mill", *heads], *([n, *(x * times for x in r)] for n, r in rows)]


@pytest.fixture
def run(cli, save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    save(Path("in/Kyoto.csv"), cells("2015 単位：万円", 100))
    save(Path("in/Nara.csv"), cells("2020 単位：百万円"))
    save(Path("in/Osaka.csv"), cells("2020", 2))
    save(Path("made.csv"), [["region", "sector", "amount"], ["Osaka", "mill", 10]])
    return lambda command: cli(*command.split())


@pytest.mark.parametrize("command", COMMANDS.split())
def test_each_command_has_the_options(cli, command):
    shown = cli(command, "--help").out
    for option in ["sheet", "unit", "layout", "table-year", "detail", "words", "accept-unbalanced"]:
        assert f"--{option}" in shown


def test_a_table_with_no_unit_is_refused_beside_two_units(run):
    done = run("import in --out case")
    assert done.code == 1 and "--unit Osaka=" in done.err and not Path("case").exists()


@pytest.mark.parametrize("given", ["Osaka=百万円", "Osaka.csv=百万円", "in/Osaka.csv=百万円"])
def test_one_files_unit_is_given_by_its_name(run, given):
    assert run(f"import in --unit {given} --unit 万円 --out case").code == 0
    case = hybrid.read_case("case")
    assert case.stack("output").sum(axis=1).tolist() == [21_000, 21_000, 42_000]


def test_a_table_with_no_unit_is_refused_beside_one_of_a_far_other_size(run):
    done = run("import in/Kyoto.csv in/Osaka.csv --out case")
    assert done.code == 1 and "--unit Osaka=" in done.err
    assert "taken to be in 百万円" in run("import in/Nara.csv in/Osaka.csv --out case").out


@pytest.mark.parametrize(
    ("options", "said"),
    [("--unit Oska=万円", "Osaka"), ("--unit 万円 --unit 億円", "both 万円 and 億円")],
)
def test_a_unit_that_cannot_be_used_is_refused(run, options, said):
    done = run(f"import in {options} --out case")
    assert done.code == 1 and said in done.err


def test_impact_takes_a_sheet_and_a_unit(run):
    with pd.ExcelWriter("Osaka.xlsx") as book:
        for name, times in (("old", 1), ("new", 2)):
            frame = pd.DataFrame(cells("Table", times))
            frame.to_excel(book, sheet_name=name, header=False, index=False)
    command = "impact Osaka.xlsx --production made.csv --out effects"
    assert "--sheet" in run(command).err
    assert run(f"{command} --sheet new --unit 億円").code == 0
    assert json.loads(Path("effects/summary.json").read_text(encoding="utf-8"))["unit"] == "億円"


def test_a_lone_file_is_read_once(run, monkeypatch):
    opened, open_source = [], tables.open_source
    monkeypatch.setattr(tables, "open_source", lambda p: opened.append(p) or open_source(p))
    assert run("import in/Nara.csv --out case").code == 0
    assert opened == [Path("in/Nara.csv")]


@pytest.mark.parametrize(
    ("language", "said"), [("en", "different years"), ("ja", "対象年が異なり")]
)
def test_different_years_are_said_on_every_page(run, language, said):
    assert run("import in --unit 百万円 --out case").code == 0
    assert run(f"estimate case --out result --language {language}").code == 0
    commands = {"impact": "--production made.csv --draws 0", "analyse": ""}
    for command, options in commands.items():
        assert run(f"{command} result {options} --out {command} --language {language}").code == 0
    for folder in ("result", *commands):
        assert said in Path(folder, "report.html").read_text(encoding="utf-8"), folder


@pytest.mark.parametrize(("language", "nation"), [("en", "the nation: 2015"), ("ja", "全国：2015")])
def test_no_page_names_the_file_of_a_table(run, save, language, nation):
    rows = [[*row[:5], *row[6:7], *row[8:]] for row in cells("2015", 40)]
    for row in rows[2:4]:
        row[3] += row[-1] - sum(row[1:-1])
    save(Path("whole.csv"), rows)
    made = run("import in/Osaka.csv --national whole.csv --rest Rest --unit 百万円 --out case")
    assert "(Osaka: 2020, whole.csv: 2015)" in made.out + made.err
    for out, command in {"a": "estimate case", "b": "embodied in/Osaka.csv --unit 百万円"}.items():
        assert run(f"{command} --out {out} --language {language}").code == 0
        assert ".csv" not in Path(out, "report.html").read_text(encoding="utf-8")
    assert nation in Path("a/report.html").read_text(encoding="utf-8")


def test_a_mapping_is_matched_as_other_labels_are(save, tmp_path):
    rows = cells("2020")
    rows[1][1:3] = rows[2][0], rows[3][0] = "01 Café", "02 mill"
    save(path := tmp_path / "a.csv", rows)
    for mapping in ({"cafe*": "all", "2": "all"}, dict.fromkeys(["Café", "01", "mill"], "all")):
        imported = hybrid.import_table(path, sectors=mapping)
        assert imported.table.sectors == ("all",) and not imported.notes
    imported = hybrid.import_table(path, sectors={"mill": "a", "02": "b", "Café": "c"})
    assert imported.table.sectors == ("c", "a") and "'02'" in imported.notes[0]


@pytest.mark.parametrize(("other", "noted"), [("2,000", True), ("2,000.0", False)])
def test_a_point_among_grouped_figures_gets_a_note(tmp_path, other, noted):
    text = f',a,b,Households,Exports\na,10.130,"{other}",500,500\nb,700,800,900,600\nWages,2300,200'
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert any("'10.130'" in note for note in hybrid.import_table(path).notes) == noted


def test_a_long_reading_says_that_it_goes_on(run, monkeypatch):
    said, detect, echo = threading.Event(), tables.detect_table, published.typer.echo

    def heard(text="", **keys):
        echo(text, **keys)
        if text.startswith("Still reading"):
            said.set()

    monkeypatch.setattr(published, "_PATIENCE", 0.01)
    monkeypatch.setattr(published.typer, "echo", heard)
    monkeypatch.setattr(tables, "detect_table", lambda *it: said.wait(30) and detect(*it))
    assert "Still reading" in run("analyse in/Nara.csv").err
