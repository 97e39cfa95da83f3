"""The headings of input files, and what else people call them in Japanese and English."""

import re
import unicodedata
from collections.abc import Sequence

from hybrid.grids.labels import fold

_AMOUNT = "金額 数量 値 額 数値 amount value quantity"
_OTHER_NAMES = {
    "region": "地域 都道府県 県 府県 市町村 市区町村 地方 地区 prefecture province state country",
    "sector": "部門 品目 産業 業種 品類 商品 財 産業部門 産業分類 部門分類 品目分類 "
    "industry product commodity good goods",
    "origin": "発地 発 出発地 発送地 発地域 発都道府県 発県 起点 移出元 出荷元 from",
    "destination": "着地 着 到着地 目的地 着地域 着都道府県 着県 終点 移出先 出荷先 仕向地 to",
    "value": f"{_AMOUNT} 量 重量 トン数 輸送量 流動量 貨物量 取引額 出荷額 従業者数 就業者数 "
    "flow tonnes tons employment",
    "amount": f"{_AMOUNT} 支出額 需要額 最終需要額 需要増加額 増加額 投資額 消費額 生産額 "
    "生産増加額 事業費 change spending",
    "change": f"{_AMOUNT} 変化 変化額 変化量 増減 増減額 増加額 需要額 最終需要額 需要増加額",
    "latitude": "緯度 北緯 lat",
    "longitude": "経度 東経 lon lng long",
    "distance": "距離 道路距離 直線距離 km",
    "exports": "輸出 輸出額 輸出計 export",
    "imports": "輸入 輸入額 輸入計 import",
    "outflows": "移出 移出額",
    "inflows": "移入 移入額",
    "exports_and_outflows": "移輸出 輸移出 移輸出額 輸移出額",
    "imports_and_inflows": "移輸入 輸移入 移輸入額 輸移入額",
    "output": "生産額 産出額 国内生産額 県内生産額 域内生産額 地域内生産額",
    "intermediate_sales": "中間需要 中間需要計",
    "intermediate_purchases": "中間投入 中間投入計",
    "wages": "雇用者所得 雇用者報酬 賃金",
    "final_demand": "最終需要 最終需要額 最終需要計 国内最終需要計 県内最終需要計 域内最終需要計",
    "value_added": "粗付加価値 付加価値 粗付加価値額 付加価値額",
    "unit": "単位",
    "year": "年 年度 年次 暦年 西暦",
    "from": "変換前 変換元 統合前 変更前 集計前 旧 元 旧部門 元部門 旧地域 old source",
    "to": "変換後 変換先 統合後 統合先 変更後 集計後 新 先 新部門 統合部門 新地域 new target",
    "row": "行 行部門",
    "column": "列 列部門",
    "group": "グループ 群 区分",
    "total": "合計 計 合計値",
    "error": "誤差 標準誤差",
    "price": "価格 物価 価格指数 物価指数",
    "expenditure": "支出 支出額 支出金額 消費支出",
    "income": "所得 総支出",
    "population": "人口",
}
_FOLDED = {name: frozenset(map(fold, words.split())) for name, words in _OTHER_NAMES.items()}
_REMARK_IN_BRACKETS = re.compile(r"(?<=.)[(\[【〔][^()\[\]]*[)\]】〕]$")
_NAME_OF = re.compile(r"(?<=.)(名称?|name)$")


def in_brackets(heading: str) -> str:
    """What a heading adds in brackets, which is mostly a unit: ``百万円`` of ``金額（百万円）``."""
    found = _REMARK_IN_BRACKETS.search(unicodedata.normalize("NFKC", heading).strip())
    return found[0][1:-1] if found else ""


def meaning(heading: str, names: Sequence[str]) -> str | None:
    """Which of ``names`` a heading stands for. Failing the name itself, the first that fits.

    Example:
        >>> meaning("都道府県名", ["region", "value"]), meaning("金額（百万円）", ["value"])
        ('region', 'value')
    """
    whole = fold(heading)
    bare = _REMARK_IN_BRACKETS.sub("", whole)
    for word in (whole, bare, _NAME_OF.sub("", bare)):
        same = [name for name in names if fold(name) == word]
        if fitting := same or [name for name in names if word in _FOLDED.get(name, ())]:
            return fitting[0]
    return None


def is_code_heading(heading: str) -> bool:
    """Whether a heading stands over codes or row numbers."""
    return bool(re.search(r"(コード|番号|codes?|^no\.?)$", fold(heading)))


def is_label_heading(heading: str) -> bool:
    """Whether a heading stands over labels, as ``sector`` and ``部門コード`` do."""
    names = ("region", "sector", "label", "name", "row", "column", "index", "group")
    word = fold(heading).removesuffix("s")
    return word in ("", "名称", "名") or is_code_heading(word) or bool(meaning(word, names))


def wanted(names: Sequence[str]) -> str:
    """Headings for a message, each with its usual Japanese: ``'region' (地域), 'value' (金額)``."""
    return ", ".join(
        f"'{name}' ({_OTHER_NAMES[name].split()[0]})" if name in _OTHER_NAMES else f"'{name}'"
        for name in names
    )
