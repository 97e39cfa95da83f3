"""What a heading, a title or a footnote says of the figures beside it.

Nothing here tries to know every spelling. A text is split into what is understood (units, and
words that are known to change no figure) and what is not, and the reader decides by where the
text stands whether the rest may be passed over.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from hybrid.text.units import MONEY, YEAR, Phrase, Unit, any_of, find_unit, phrases, plain, unit_of
from hybrid.text.vocabulary import built_in

UNKNOWN = "unknown"
"""The kind of a unit whose words are not in the vocabulary."""

_CLAUSES = re.compile(r"[()\[\]{}<>【】〔〕「」;:、。|\n=]|,(?!\d{3})|\s[-–—]\s|(?<=[a-z]{5})\.\s")
# A word or two in brackets, alone on their line or after "in", are mostly a unit.
_SET_APART = re.compile(r"^\([^\s()]{1,8}( [^\s()]+)?\)$|\((in|en|em) [^\s()]+( [^\s()]+)?\)")
# The base of an index, as in 2020=100 and 令和2年＝100.
_BASE = re.compile(r"(?<=[\d年度均)])\s*=\s*100(\.0)?(?![\d.,]?\d|\s?[^\W\d])")
# A dash that is quoted or starts a clause, and what is said of it before the next mark.
_OF_DASH = re.compile(
    r"(?:^|[:;,。、※*\"'“‘„「(]|(?<=\d)\))\s*[-−–—―ー][\"'”’“」)]?[\s=:,]*((?:(?!\bx\b)[\w ])+)"
)
_FOOTNOTE_SIGN = re.compile(r"[※#*†‡]|\d\d?\)|[a-z]\) ")
_CURRENCY_SIGN = re.compile("[$¢-¥฿₠-₿]")
_SHORTEST_STEM = 5  # of the foreign words, as words/other.toml has them
_SHORTEST_SCALE = 7  # in running text "million" is a magnitude, but "mill" and "ten" are not


@dataclass
class Statement:
    """What a text says.

    Attributes:
        units: those that it states as the unit of figures.
        mentions: those that it names in passing, and may or may not mean so.
        per: what it says the figures are per.
        unknown: its clauses that are not understood.
        foreign: a word that is a unit, or a part of one, in a language that is not read.
        announces: whether it says that it gives a unit, as "Unit:" and "Figures in" do.
        indexed: whether it gives the base of an index.
    """

    units: list[Unit] = field(default_factory=list)
    mentions: list[Unit] = field(default_factory=list)
    per: Unit | None = None
    unknown: list[str] = field(default_factory=list)
    foreign: str = ""
    announces: bool = False
    indexed: bool = False


@cache
def phrase(*names: str) -> re.Pattern[str]:
    """Finds the vocabulary's phrases of these names, in a text that is ``plain``."""
    return re.compile(any_of(word for name in names for word in built_in().terms["phrases"][name]))


@cache
def _measures(dimension: str) -> dict[str, str]:
    """The kind of each word for a measure. "m" and "miles" are scales, except in lengths."""
    words = built_in()
    return {
        word: kind
        for kind, listed in words.terms["measures"].items()
        for word in listed
        if word not in words.scales or dimension == "km"
    }


def is_footnote(text: str) -> bool:
    """Whether a text starts as a footnote does."""
    start = plain(text).lstrip("([【 ")
    word = phrase("footnote").match(start)
    return bool(_FOOTNOTE_SIGN.match(start) or (word and not start[word.end() :][:1].isalpha()))


def withholds_dashes(text: str) -> bool:
    """Whether a footnote says that a dash stands for a figure that is not known, and not for 0."""
    return any(map(phrase("withheld").search, _OF_DASH.findall(plain(text))))


def unit_named(text: str) -> Unit | None:
    """The one unit, of any kind, that a text names.

    Example:
        >>> unit_named("千トン").dimension, unit_named("kEUR").text, unit_named("lorry-loads")
        ('tonnes', 'thousand euro', None)
    """
    said = statement(text, of_unit=True)
    units = said.units or said.mentions
    return replace(units[0], per=said.per) if len(units) == 1 else None


def money_unit(text: str | None) -> Unit | None:
    """A table's unit as a value, under the table's own name for it."""
    unit = find_unit([text]) if text else None
    return replace(unit, text=text) if unit and text else None


@lru_cache(maxsize=4096)
def statement(whole: str, dimension: str = "", *, of_unit: bool = False) -> Statement:
    """Read a text. ``of_unit`` says that it stands where a unit is expected."""
    text, bases = _BASE.subn("", plain(whole).replace("_", " "))
    labelled = any(_names_unit(clause) for clause in _CLAUSES.split(text))
    said = Statement(announces=labelled or bool(dimension and _SET_APART.search(text)))
    said.indexed = bool(bases)
    for clause in filter(None, map(str.strip, _CLAUSES.split(text))):
        clause, per = _without_per(clause, dimension)
        said.per = said.per or per
        _read_clause(clause, said, dimension, of_unit or labelled or bool(per))
    if len(units := [*dict.fromkeys(said.units)]) == 2:  # as in "(EUR, thousands)"
        units = [both] if (both := combined(*units)) else units
    said.units = units
    return said


def combined(one: Unit, other: Unit) -> Unit | None:
    """The unit that two statements agree on or make together; None if they contradict."""
    scale, thing = (one, other) if one.is_scale else (other, one)
    if one == other or (scale.is_scale and scale.power == thing.power):
        return thing
    if scale.is_scale and not thing.power:
        return replace(thing, power=scale.power, text=f"{scale.text} {thing.text}")
    return None


def _names_unit(clause: str) -> bool:
    """Whether a clause is the word "unit", with nothing beside it that is not understood."""
    if clause.strip() in built_in().terms["headings"]["unit"]:
        return True
    return built_in().says("unit", clause) and not _rest(clause, _phrases(clause, ""))


def _phrases(clause: str, dimension: str) -> list[Phrase]:
    """Those that are more than a harmless word ("real") or a number that is no magnitude."""
    found = phrases(clause, built_in(), _measures(dimension))
    return [
        one
        for one in found
        if not phrase("filler").fullmatch(text := " ".join(one.tokens))
        and not re.fullmatch(r"(?!1?[ .,']?000|100$)[\d., ]+", text)
    ]


def _unit(found: Phrase, dimension: str) -> Unit | None:
    kinds = _measures(dimension)
    kind = next((kinds[word] for word in reversed(found.tokens) if word in kinds), MONEY)
    if any(word in built_in().currencies for word in found.tokens):
        kind = MONEY
    unit = unit_of([w for w in found.tokens if w not in kinds or not w.isascii()], built_in(), kind)
    if unit and not unit.text.isascii():
        return replace(unit, text="".join(found.tokens))  # with the t of 千t
    return replace(unit, text=unit.text or kind) if unit else None


def _rest(clause: str, found: list[Phrase]) -> str:
    """The letters of a clause that are neither in a phrase nor harmless."""
    for _, start, end in reversed(found):
        clause = f"{clause[:start]} {clause[end:]}"
    clause = phrase("filler", "figures", "within").sub(" ", clause)
    return " ".join(re.findall(rf"[^\W\d]+|{_CURRENCY_SIGN.pattern}", clause))


def _without_per(clause: str, dimension: str) -> tuple[str, Unit | None]:
    """A clause less its "per ...", and the unit that follows that word or, in 当たり, leads it."""
    found = _phrases(clause, dimension)
    for word in phrase("per", "divided", "each").finditer(clause):
        before, after = clause[: word.start()], clause[word.end() :]
        if any(a <= word.start() < b for _, a, b in found) or before.split()[-1:] == ["as"]:
            continue  # per cent, or as per the plan
        leads = phrase("each").fullmatch(word[0])
        side, kept = (before, after) if leads else (after, before)
        named = _phrases(side, dimension)
        if named:
            near = named[-1] if leads else named[0]
            between = side[near.end :] if leads else side[: near.start]
            if not (_rest(between, []) or re.search(r"\d", YEAR.sub("", between))):
                unit = _unit(near, dimension)
                if unit is None or (unit.is_scale and not leads and _rest(side[near.end :], [])):
                    unit = Unit(0, "", side.strip(), UNKNOWN)  # per thousand shekels
                return kept, unit
        counted = any(not before[end:].strip() for _, _, end in found if end <= word.start())
        if (counted or phrase("per").fullmatch(word[0]) or (len(word[0]) > 1 and leads)) and (
            (rest := _rest(side, [])) and not _is_key(rest)
        ):
            return kept, Unit(0, "", side.strip(), UNKNOWN)
        if counted:  # per year, or per sector
            return kept, None
    return clause, None


def _is_key(text: str) -> bool:
    terms = built_in().terms["headings"]
    return any(text.split()[0] in (key, *terms[key]) for key in ("region", "sector"))


def _read_clause(clause: str, said: Statement, dimension: str, of_unit: bool) -> None:
    found = _phrases(clause, dimension)
    rest = _rest(clause, found)
    if rest:
        said.unknown.append(clause)
        said.foreign = said.foreign or _foreign(rest.split())
        lead = phrase("figures").search(clause)
        within = phrase("within").search(clause, lead.end()) if lead else None
        if within and not _rest(clause[: within.start()], []) and len(rest.split()) <= 2:
            said.announces = True  # figures in lacs
        said.mentions += [Unit(0, sign, sign) for sign in _CURRENCY_SIGN.findall(rest)]
    for one in found:
        unit = _unit(one, dimension)
        before, after = clause[: one.start].rstrip(), clause[one.end :]
        inside = any(word.end() == len(before) for word in phrase("within").finditer(before))
        counts = one.tokens[0][0].isdigit() and not re.search("000", one.tokens[0])
        if unit is None or (phrase("limit").search(clause) and rest):
            said.unknown.append(clause)  # an amount: 72兆円, or 千円未満
        elif not rest and counts and not (of_unit or inside):
            said.mentions.append(unit)  # (100億円) may be the unit, or the project's size
        elif not rest or (inside and not _rest(after, [])):
            said.units.append(unit)
        elif _is_telling(one, unit, clause) and not (counts and not inside):
            said.mentions.append(unit)


def _foreign(words: list[str]) -> str:
    """A short word counts only at the end or before a sign, as in "ezer Ft" but not "TIS plan"."""
    listed = built_in().terms["phrases"]["foreign"]
    stems = tuple(word for word in listed if len(word) >= _SHORTEST_STEM)
    last = words[-2:] if len(words[-1]) <= 2 else words[-1:]
    return next((w for w in words if w.startswith(stems) or (w in last and w in listed)), "")


def _is_telling(found: Phrase, unit: Unit, clause: str) -> bool:
    """Whether a phrase in running text is surely a unit, and no part of a name such as 千葉."""
    word = found.tokens[0]
    if len(found.tokens) > 1:
        return not unit.is_scale or any(len(w) >= _SHORTEST_SCALE for w in found.tokens)
    if unit.kind != MONEY:
        return unit.dimension == "percent" or (len(word) > 1 and unit.dimension != "persons")
    if word.isascii() and unit.is_scale:
        return len(word) >= _SHORTEST_SCALE or "000" in word or word in ("bn", "mn", "mio", "mrd")
    if len(word) > 1 or _CURRENCY_SIGN.match(word):
        return True
    beside = phrase("filler", "figures").sub(" ", clause[found.end :])[:1]
    return not re.match("[一-鿿가-힣]", beside) and word not in "元원조만"
