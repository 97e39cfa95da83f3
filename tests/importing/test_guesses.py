"""Layout files: the guess that a refusal offers, and what a user may write."""

import unicodedata

import numpy as np
import pytest

from hybrid import InputError, import_table
from tests.importing.test_layouts import inner_subtotal, only, titled, two_bands
from tests.importing.test_offices import OFFICES


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        import_table(path, **options)
    return caught.value


@pytest.mark.parametrize("layout", [titled, inner_subtotal])
def test_a_corrected_guess_gives_the_table(layout, economy, save, same_table, tmp_path):
    made = economy()
    columns = only(made.columns, "移輸出計", "（控除）移輸入計", 移出="Xyzzy")
    path = save(tmp_path / "a.xlsx", layout(made.cells(columns)))
    file = refusal(path).save_guess(tmp_path)
    lines = file.read_text(encoding="utf-8").splitlines()
    (doubt,) = [line for line in lines if line.endswith("CHECK")]
    assert "Xyzzy" in doubt
    lines = [line for line in lines if line != doubt]
    file.write_text("\n".join([*lines, "outflows = [", doubt, "]"]), encoding="utf-8")
    table = import_table(path, layout=file).table
    same_table(table, made.table)
    np.testing.assert_array_equal(
        table.final_demand_kinds["households"], made.columns["民間消費支出"]
    )


def test_the_guess_at_a_table_in_no_known_language_adds_up(shared, tmp_path):
    path = shared / "data/published/finland-2014.xlsx"
    file = refusal(path, sheet="Lappi").save_guess(tmp_path)
    imported = import_table(path, layout=file)
    assert imported.source.endswith("'Lappi'")
    assert imported.reading["output"].endswith("[row 42]")


def test_the_guess_at_an_unbalanced_table_is_its_reading(economy, save, tmp_path):
    made = economy()
    shown = {name: -row if "控除" in name else row for name, row in made.rows.items()}
    cells = made.cells(only(made.columns, "（控除）移入"), shown)
    cells[3][4] += 700
    path = save(tmp_path / "a.csv", cells)
    file = refusal(path).save_guess(tmp_path)
    found, laid_out = (import_table(path, layout=f, accept_unbalanced=True) for f in (None, file))
    np.testing.assert_array_equal(laid_out.table.inflows, made.table.inflows)
    assert laid_out.imbalances.equals(found.imbalances)
    assert len(found.imbalances) == 2


def test_a_guess_never_replaces_a_file(economy, save, tmp_path):
    made = economy()
    error = refusal(
        save(tmp_path / "a.csv", made.cells(only(made.columns, "移輸出計", 輸出="?!x")))
    )
    first = error.save_guess(tmp_path)
    assert error.save_guess(tmp_path) == first == tmp_path / "a.guess.toml"
    first.write_text("# mine", encoding="utf-8")
    assert error.save_guess(tmp_path).name == "a.guess2.toml"
    assert first.read_text(encoding="utf-8") == "# mine"


def test_no_guess_is_offered_that_a_layout_cannot_hold(economy, save, tmp_path):
    made = economy()
    cells = two_bands(made.cells(only(made.columns, "移輸出計", 輸出="Xyzzy")))
    assert refusal(save(tmp_path / "a.csv", cells)).save_guess(tmp_path) is None


def test_a_layout_names_imports_as_a_row_and_kinds(tmp_path):
    (tmp_path / "l.toml").write_text(
        'intermediate = "C3:F6"\nfinal_demand = ["J", "M"]\nexports = "P"\nimports = "17"\n'
        'value_added = ["8", "15"]\nhouseholds = "H"\nwages = 10',
        encoding="utf-8",
    )
    table = import_table(OFFICES / "eurostat-template.xlsx", layout=tmp_path / "l.toml").table
    assert table.imports.tolist() == [1900, 7300, 350, 800]
    assert table.final_demand_kinds["households"].tolist() == [2500, 6100, 3300, 9000]
    assert (table.value_added_kinds["wages"][0], table.gross_value_added[0]) == (1644, 2740)


@pytest.mark.parametrize("stem", ["Päijät", "A%2FB", "ガス"])
@pytest.mark.parametrize("forms", [("NFD", "NFD"), ("NFD", "NFC"), ("NFC", "NFD")])
def test_a_layout_beside_a_file_is_found_however_it_is_spelt(stem, forms, economy, save, tmp_path):
    table, layout = (unicodedata.normalize(form, stem) for form in forms)
    (tmp_path / f"{layout}.layout.toml").write_text('unit = "thousand EUR"', encoding="utf-8")
    assert import_table(save(tmp_path / f"{table}.csv", economy().cells())).unit == "thousand euro"
