"""What Japanese and English headings mean. Patterns apply to text after ``fold``."""

import re
from collections.abc import Sequence

from hybrid.grids.labels import fold

GROUP = re.compile(
    r"中間(需要|投入)(部門)?|内生部門|外生部門|最終需要(部門)?|粗?付加価値(部門)?|[需供][要給]部門.*"
    r"|第[一二三123]次産業|industry|industries|intermediate(demand|inputs?|use|consumption)"
    r"|final(demand|uses?)|valueadded|primaryinputs|export|import"
)
"""A heading that may span several lines, each of which then has a name of its own."""

_ELSEWHERE = r"other(region|prefecture|province|state)|restof(?!(the)?(world|eu))|roc\b"
_INTERREGIONAL = (
    r"{side}-?flow|(inter-?(regional|state|provincial|prefectural)|domestic){trade}ort"
    r"|{trade}orts?\W(inter-?regional|domestic)\)?$|({trade}(?!end)|shipments{way}).*({elsewhere})"
    r"|({elsewhere}).*{trade}ort"
)
_BLOCK_TOTAL = (
    r"内生部門.*計|^内生部門$|中間(需要|投入)(部門)?(額|[合小]?計)|^中間(需要|投入)$"
    r"|(total|sum).*intermediate|intermediate.*total|^ttlint|^totalindustr"
    r"|^intermediate(demand|inputs?|uses?|consumption)$"
)
_OUTPUT = (
    r"生産額|産出額|総産出|総生産高|^(?!production$)"
    r"(total|gross|domestic|regional|prefectural|provincial|industry)*"
    r"(output|production|outlays?)(\(.*\)|at.*prices?|value)?$"
)
_BOTH = (
    r"(移\W?輸|輸\W?移)\W?{way}|移{way}.*輸{way}|輸{way}.*移{way}"
    r"|{abroad}.*{home}|{home}.*(and|incl|[&+/,]).*{abroad}|{abroad}.*incl.*regional"
    r"|(?=.*{abroad}).*(foreign(and|[&+/])domestic|domestic(and|[&+/])foreign)"
)
_MEMO = (
    r"参考|再掲|^\(?うち|^\(?内数|ofwhich|memo|[内民][総純]生産|^g[dr]p|従業者|就業者|雇用者数|率$"
)

_COLUMN_ROLES = {
    "block_total": _BLOCK_TOTAL,
    "margins": r"マージン|貨物運賃|(trade|transport)margins?",
    "final_demand:net": r"^純[移輸]+出|^netexports",
    "exports_and_outflows": _BOTH.format(way="出", abroad="export", home="outflow"),
    "imports_and_inflows": _BOTH.format(way="入", abroad="import", home="inflow"),
    "duties": r"関税|輸入品商品税|dut(y|ies)|tariff|tax.*import|import.*tax",
    "outflows": "移出|^他地域|"
    + _INTERREGIONAL.format(side="out", trade="exp", way="to", elsewhere=_ELSEWHERE),
    "inflows": r"移入|控除\)?都(事業所|民)|"
    + _INTERREGIONAL.format(side="in", trade="imp", way="from", elsewhere=_ELSEWHERE),
    "exports": r"輸出|export|^expo?(row)?$|nonres|non-res",
    "imports": r"輸入|import|^impo?(row)?$",
    "memo": _MEMO,
    "output": _OUTPUT,
    "final_demand:domestic": r"[内域]最終需要|(domestic|regional|local)final(demand|use)",
    "final_total": r"最終需要(部門)?(額|合?計)|totalfinal(demand|use)|final(demand|uses?)\(?total",
    "grand_total": r"需[要用](額|合?計)|総需要|総供給|供給(額|合?計)|total.*(demand|uses?|supply)",
    "final_demand": (
        r"消費|支出|資本形成|投資|在庫|調整項|最終需要|家計|政府|consum|household|government|capital"
        r"|invest|inventor|stock|valuables|final|npish|^(hfce|ggfc|gfcf|invnt|consabr|hou|gov|inv)$"
    ),
}
_ROW_ROLES = {
    "block_total": _BLOCK_TOTAL,
    "memo": _MEMO,
    "output": _OUTPUT,
    "grand_total": r"総供給|供給(額|合?計)|totalsupply",
    "value_added:whole": r"付加価値|valueadded|^g?va$|^valu$",
    "value_added": (
        r"家計外消費|所得|賃金|俸給|給与|保険料|余剰|減耗|税|補助金|compensation|wages|salar|labou?r"
        r"|surplus|income|capital|depreciation|tax|^txs|subsid|profit|^land$|outsidehouseholds"
    ),
    "imported_inputs": r"[移輸]入|import|inflow|^ro[wc]imp$",
}
_ROLES = {
    axis: [(role, re.compile(pattern)) for role, pattern in roles.items()]
    for axis, roles in (("column", _COLUMN_ROLES), ("row", _ROW_ROLES))
}
_BARE_TOTAL = re.compile(r"[合総]?計|(grand)?totals?|sum|totalinputs?|production|総投入額?")
_DEDUCTION = re.compile(r"控除|^\(?less")
_EXCLUSION = re.compile(r"\((除|excl|except)[^()]*\)|\([^()]*(除く|含まない)[^()]*\)")
_PART_OF_TRADE = re.compile(r"(\(控除\))?(うち)?([輸移][出入]|関税|輸入品商品税)(計|\(.*\))?")
_WAGES = re.compile(r"雇用者(所得|報酬)|compensationofemployees")
_NEVER_A_SECTOR = re.compile(r"家計外消費|outsidehouseholds")


def role_of(axis: str, texts: Sequence[str]) -> str:
    """The account that the first telling text names, on a "row" or a "column"; or empty.

    What follows a colon marks a line that sums up its account.
    """
    for text in texts:
        meant = _EXCLUSION.sub("", fold(text))
        for role, pattern in _ROLES[axis]:
            if pattern.search(meant):
                return role
    return ""


def divides_trade(upper: str, lower: str) -> bool:
    """Whether a heading is one part of the combined trade above it, as 移出 is under 移輸出."""
    return bool(_PART_OF_TRADE.fullmatch(fold(lower))) and "_and_" in role_of("column", [upper])


def is_wages(text: str) -> bool:
    """Whether a heading is the compensation of employees, which only a row can be."""
    return bool(_WAGES.fullmatch(fold(text)))


def is_bare_total(text: str) -> bool:
    """Whether a heading says "total" and no more."""
    return bool(_BARE_TOTAL.fullmatch(fold(text)))


def is_deduction(text: str) -> bool:
    """Whether a heading says that its line is subtracted."""
    return bool(_DEDUCTION.search(fold(text)))


def is_never_a_sector(text: str) -> bool:
    """Whether a heading is one that both axes share although it is outside the block."""
    return bool(_NEVER_A_SECTOR.search(fold(text)))


_KINDS = {
    "column": {
        "business": "家計外|outsidehouseholds",
        "": "対家計|npish|non-?profit|^(export|import)",
        "inventories": "在庫|存货|inventor|stock|^invnt",
        "investment": "資本形成|资本形成|投資|capitalformation|invest|^gfcf",
        "government": "政府|government|^ggfc",
        "households": "民間消費|家計消費|居民|household|private.*consum|^hfce",
    },
    "row": {
        "business": "家計外|outsidehouseholds",
        "product_taxes": "onproducts|^txs",
        "wages": "雇用者(所得|報酬)|賃金|給与|保険料|劳动者报酬|compensationofemp|wages",
        "depreciation": "減耗|折旧|depreciation|fixedcapital",
        "surplus": "余剰|盈余|surplus",
        "taxes": "税|tax",
        "subsidies": "補助金|subsid",
    },
}


def kind_of(axis: str, texts: Sequence[str]) -> str:
    """The kind of final demand, or of value added, that a heading names; or empty."""
    text = fold(texts[0])
    return next((kind for kind, words in _KINDS[axis].items() if re.search(words, text)), "")
