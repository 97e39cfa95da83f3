"""Headings, units and years in each language, and words of a user's own."""

import numpy as np
import pytest

from hybrid import InputError, import_table
from hybrid.importing.detect.titles import find_year
from hybrid.text.units import find_unit

# households | government | investment | stocks | exports | outflows | imports | inflows;
# wages | surplus | taxes | output
LANGUAGES = {
    "万元": "居民消费支出|政府消费支出|固定资本形成总额|存货变动|出口|调出|进口|调入|"
    "劳动者报酬|营业盈余|生产税净额|总产出",
    "백만원": "민간소비지출|정부소비지출|민간고정자본형성|재고증감|수출|"
    "타지역 이출|수입|타지역 이입|피용자보수|영업잉여|기타 생산세(보조금공제)|총산출",
    "Miles de euros": "Gasto en consumo final de los hogares|Gasto en consumo final de las AAPP|"
    "Formación bruta de capital fijo|Variación de existencias|Exportaciones al resto del mundo|"
    "Exportaciones al resto de España|Importaciones|Importaciones del resto de España|"
    "Remuneración de los asalariados|Excedente de explotación bruto|"
    "Otros impuestos netos sobre la producción|Producción a precios básicos",
    "Valores correntes em 1 000 000 R$": "Consumo das famílias|Consumo do governo|"
    "Formação bruta de capital fixo|Variação de estoque|Exportação de bens e serviços|"
    "Exportação para o resto do Brasil|Importação|Importação do resto do Brasil|Remunerações|"
    "Excedente operacional bruto|Outros impostos sobre a produção|Valor da produção",
    "En milliards d'euros": "Dépense de consommation des ménages|"
    "Dépense de consommation des administrations publiques|FBCF|Variation des stocks|"
    "Exportations internationales|Exportations interprovinciales|Importations internationales|"
    "Importations interprovinciales|Rémunération des salariés|Excédent brut d'exploitation|"
    "Autres impôts sur la production|Production des branches",
    "Mill. EUR": "Konsumausgaben privater Haus-\nhalte im Inland|Konsumausgaben des Staates|"
    "Anlageinvestitionen|Vorratsveränderungen|Exporte|Lieferungen in andere Bundesländer|Importe|"
    "Bezüge aus anderen Bundesländern|Arbeitnehmerentgelt im Inland|Nettobetriebsüberschuss|"
    "Sonstige Produktionsabgaben abzüglich sonstige Subventionen|Produktionswert",
}
FINNISH = (
    "Kotitaloudet|Julkisyhteisöt|Pääoman muodostus|Varastot|Vienti|Vienti kotimaahan|Tuonti|"
    "Tuonti kotimaasta|Palkansaajakorvaukset|Toimintaylijäämä|Verot|Tuotos"
)


def headed(made, headings):
    """A table under these headings, and the kinds that it holds."""
    table, names = made.table, headings.split("|")
    demands, costs = list(made.columns.values())[1:5], list(made.rows.values())[1:5]
    trade = [table.exports, table.outflows, table.imports, table.inflows]
    costs = [costs[0], costs[1], costs[2] + costs[3]]
    columns = dict(zip(names[:8], demands + trade, strict=True))
    rows = dict(zip(names[8:], [*costs, table.output], strict=True))
    kinds = ["households", "government", "investment", "inventories", "wages", "surplus", "taxes"]
    return made.cells(columns, rows), dict(zip(kinds, demands + costs, strict=True))


@pytest.mark.parametrize("unit", LANGUAGES)
def test_each_language_tells_its_accounts_and_kinds(unit, economy, save, same_table, tmp_path):
    made = economy()
    cells, kinds = headed(made, LANGUAGES[unit])
    table = import_table(save(tmp_path / "a.csv", [[unit], *cells])).table
    same_table(table, made.table)
    np.testing.assert_equal(table.final_demand_kinds | table.value_added_kinds, kinds)
    assert table.unit == find_unit([unit]).text


@pytest.mark.parametrize(
    "taxes",
    [
        "Taxes on production and imports",
        "生產及進口稅淨額",
        "Produktions- und Importabgaben",
        "생산 및 수입세",
    ],
)
def test_taxes_on_production_and_imports_are_value_added(taxes, economy, save, tmp_path):
    made = economy()
    cells, _ = headed(made, LANGUAGES["万元"].replace("生产税净额", taxes))
    table = import_table(save(tmp_path / "a.csv", cells)).table
    np.testing.assert_array_equal(table.gross_value_added, made.table.value_added)


def test_a_user_adds_a_language(economy, save, same_table, tmp_path):
    made = economy()
    cells, kinds = headed(made, FINNISH)
    path, words = save(tmp_path / "a.csv", [["milj. euroa"], *cells]), tmp_path / "fi.toml"
    with pytest.raises(InputError, match="--words"):
        import_table(path)
    words.write_text(
        'households = "kotitaloudet"\nother_demand = ["{julkis,pääoma,varasto}"]\n'
        'exports = ["vienti"]\noutflows = ["vienti*kotimaa"]\n'
        'imports = ["tuonti"]\ninflows = ["tuonti*kotimaa"]\nwages = ["^palkan"]\n'
        '[scales]\nmilj = 6\n[currencies]\neuro = ["euroa"]\n',
        encoding="utf-8",
    )
    table = import_table(path, words=words).table
    same_table(table, made.table)
    assert table.unit == "million euro"
    np.testing.assert_array_equal(table.value_added_kinds["wages"], kinds["wages"])


def test_a_bare_chinese_outflow_is_all_trade_unless_exports_stand_beside(economy, save, tmp_path):
    made = economy()
    table = made.table
    columns = {"居民消费": table.final_demand, "流出": table.exports + table.outflows}
    columns |= {"进口": table.imports, "流入": table.inflows}
    read = import_table(save(tmp_path / "a.csv", made.cells(columns))).table
    assert (read.exports_combined, read.imports_combined) == (True, False)
    np.testing.assert_array_equal(read.inflows, table.inflows)


def test_a_users_word_wins(economy, save, tmp_path):
    made = economy()
    cells, _ = headed(made, LANGUAGES["万元"].replace("调出", "Domestic exports"))
    (tmp_path / "w.toml").write_text('exports = ["Domestic exports"]', encoding="utf-8")
    table = import_table(save(tmp_path / "a.csv", cells), words=tmp_path / "w.toml").table
    np.testing.assert_array_equal(table.exports, made.table.exports + made.table.outflows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('export = ["a"]', "Did you mean 'exports'"),
        ("exports = 3", "list of words"),
        ('exports = ["*"]', "list of words"),
        ('exports = ["{a,b"]', "list of words"),
        ('[scales]\nmilj = "six"', "power of ten"),
        ('[currencies]\neuro = [""]', "a currency and its words"),
    ],
)
def test_wrong_words_are_explained(text, message, economy, save, tmp_path):
    (tmp_path / "w.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"w\.toml.*{message}"):
        import_table(save(tmp_path / "a.csv", economy().cells()), words=tmp_path / "w.toml")


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("单位：万元", (4, "yuan")),
        ("(10000 yuan)", (4, "yuan")),
        ("亿元", (8, "yuan")),
        ("단위 : 십억원", (9, "won")),
        ("（単位： 百 万 円）", (6, "yen")),
        ("単位：円", (0, "yen")),
        ("All in £ millions", (6, "pound")),
        ("2019, $m", (6, "dollar")),
        ("£'000", (3, "pound")),
        ("000 kunas", (3, "kuna")),
        ("(miles de millones de pesos de 2013)", (9, "peso")),
        ("Valores correntes em 1 000 000 R$", (6, "real")),
        ("En milliards d'euros", (9, "euro")),
        ("in Mrd. €", (9, "euro")),
        ("Tsd. Euro", (3, "euro")),
        ("In millions", (6, "")),
        ("Dollars (x 1,000)", (3, "dollar")),
        ("mil millones de euros", (9, "euro")),
        ("$ mil", None),  # a million in English, and a thousand in Spanish
        ("令和元年", None),
        ("中小企業の円滑化", None),
        ("지원 서비스", None),
        ("Ten sectors, 100 miles", None),
        ("Exports to the euro area and the United Kingdom", None),
        ("RS", None),
    ],
)
def test_units(text, unit):
    found = find_unit([text])
    assert (found and (found.power, found.currency)) == unit
    assert found is None or find_unit([found.text]) == found


@pytest.mark.parametrize(
    ("texts", "year"),
    [
        (["平成27年（2015年）産業連関表"], 2015),
        (["令和元年 取引基本表"], 2019),
        (["令和6年6月25日公表", "令和２年表"], 2020),
        (["(SIC 2007 basis)", "in 1998-2016", "JPN2015dom.csv"], 2015),
        (["h27_37.xlsx"], 2015),
        (["R01.csv"], None),
        (["12,000 firms"], None),
    ],
)
def test_years(texts, year):
    assert find_year(texts) == year


def test_a_year_chooses_the_sheet(economy, save, same_table, tmp_path):
    old, new = economy(1), economy(2)
    path = save(tmp_path / "a.xlsx", {"平成27年": old.cells(), "令和2年": new.cells()})
    with pytest.raises(InputError, match="or with --year"):
        import_table(path)
    same_table(import_table(path, year=2015).table, old.table)


def test_a_currency_that_is_not_named_is_not_assumed_in_silence(economy, save, tmp_path):
    path = save(tmp_path / "a.csv", [["In millions"], *economy().cells()])
    assert "names no currency" in import_table(path, unit="百万円").notes[-1]
