"""Bytes from the disk, unpacked and decoded: the first step of every reader."""

import codecs
import gzip
import io
import json
import os
import re
import shutil
import tomllib
import zlib
from pathlib import Path
from typing import Any

from hybrid import compat
from hybrid.errors import InputError, did_you_mean
from hybrid.grids import limits

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIECE = 1 << 22
_BEST_GZIP_RATIO = 1032
_WESTERN = re.compile(r"[ -~À-ÿŠšŽžœ‘’“”„–—…€£°²³µ«»·\xa0]+")
# Characters that are common in tables, and that the bytes of another code page rarely give.
_TELLING = {"gb18030": "业产计总资费务值额进电矿门", "cp949": "업산계품출입액비스총부가치"}
_RUN = re.compile(r"([A-Za-z]?)([^\x00-\x7f]+)(?=([A-Za-z]?))")
_LAST_COMMON_LEAD_BYTE = 0x98  # kana, punctuation and the everyday kanji come first in cp932


def missing(path: Path) -> InputError:
    """The error for a path that does not exist, with the nearest name beside it."""
    names = sorted(entry.name for entry in path.parent.iterdir()) if path.parent.is_dir() else []
    hint = did_you_mean(path.name, names) or "Check the path."
    return InputError(f"{path} does not exist. {hint}")


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    file = Path(path)
    try:
        if not file.exists():
            raise missing(file)
        if file.is_dir():
            raise InputError(f"{file} is a folder; give a file.")
        limits.FILE_BYTES.check(file.stat().st_size, file)
        data = file.read_bytes()
    except OSError as error:
        hint = " If it is open in Excel, close it." if isinstance(error, PermissionError) else ""
        raise InputError(f"{file} cannot be read: {error.strerror}.{hint}") from None
    return _unpacked(data, file) if data.startswith(b"\x1f\x8b") else data


def _unpacked(data: bytes, file: Path) -> bytes:
    # The size that a gzip file states wraps at 4 GiB and covers its last member only, so count.
    stated, size, lines = int.from_bytes(data[-4:], "little"), 0, 0
    if stated <= _BEST_GZIP_RATIO * len(data):
        limits.UNPACKED_BYTES.check(stated, file)
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            while piece := stream.read(_PIECE):
                size, lines = size + len(piece), lines + max(map(piece.count, (b"\n", b"\r")))
                limits.UNPACKED_BYTES.check(size, file)
                limits.ROWS.check(lines, file)
            stream.seek(0)
            shutil.copyfileobj(stream, whole := io.BytesIO())  # gzip.decompress holds it twice
        return whole.getvalue()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{file} is a damaged gzip file ({error}). Pack it again.") from None


def detect_encoding(data: bytes, source: object) -> str:
    """The encoding of ``data``: UTF-8, -16 or -32, cp932, Windows-1252, GB18030 or cp949."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and b"\0" in data:
        marked = "utf-16-le" if data[1::2].count(0) >= data[::2].count(0) else "utf-16-be"
        if "\n".encode(marked) not in data and "\r".encode(marked) not in data:
            raise _not_text(source)
    if marked is not None:
        if not _decodes(data, marked):
            raise _not_text(source)
        return marked
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    return _code_page(data, source)


def _not_text(source: object) -> InputError:
    return InputError(
        f"{source} is damaged, or is not text in UTF-8, UTF-16, cp932 or Windows-1252. "
        "Save it again as UTF-8 (in Excel: CSV UTF-8)."
    )


def _decodes(data: bytes, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(data), _PIECE):
            if "\0" in decoder.decode(data[start : start + _PIECE]):
                return False
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def _code_page(data: bytes, source: object) -> str:
    """Tell the code pages apart. Many files are valid in several, so look at the words."""
    as_utf8 = data.decode("utf-8", errors="replace")
    broken = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", errors="ignore")) > 3 * broken:
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise InputError(f"{source} is UTF-8 with a damaged character in line {line}; retype it.")
    if encoding := _chinese_or_korean(data, source):
        return encoding
    japanese = _decodes(data, "cp932")
    western = _decodes(data, "cp1252") and not re.search(rb"[\x80-\xff]{5}", data)
    if not japanese and not western:
        raise _not_text(source)
    if japanese != western:
        return "cp932" if japanese else "cp1252"
    runs = _RUN.findall(data.decode("cp932"))
    votes = sum(1 if _looks_japanese(run, bool(a or b)) else -1 for a, run, b in runs)
    if votes == 0:
        run = runs[0][1]
        other = run.encode("cp932").decode("cp1252", errors="replace")
        raise InputError(
            f"{source}: the encoding is ambiguous; the same bytes are '{run}' in cp932 and "
            f"'{other}' in Windows-1252. Save the file as UTF-8 (in Excel: CSV UTF-8)."
        )
    return "cp932" if votes > 0 else "cp1252"


def _chinese_or_korean(data: bytes, source: object) -> str | None:
    """GB18030 or cp949 where the words show it. Both would pass for half-width kana otherwise."""
    sample = data[:_PIECE]
    shares = {
        encoding: len(set(letters) & set(sample.decode(encoding, errors="replace"))) / len(letters)
        for encoding, letters in _TELLING.items()
    }
    best = max(shares, key=shares.__getitem__)
    if shares[best] > 1 / 3 and _decodes(data, best):
        return best
    words = set(re.findall(rb"[\xa1-\xfe]{4,}", sample))
    if len(words) > 1 and (_decodes(data, "gb2312") or _decodes(data, "euc_kr")):
        raise InputError(
            f"{source} may be in a Chinese or Korean encoding, and is too short to tell which. "
            "Save the file as UTF-8 (in Excel: CSV UTF-8)."
        )
    return None


def _looks_japanese(run: str, inside_word: bool) -> bool:
    if not _WESTERN.fullmatch(run.encode("cp932").decode("cp1252", errors="replace")):
        return True
    common = sum(letter.encode("cp932")[0] <= _LAST_COMMON_LEAD_BYTE for letter in run)
    return common >= 2 or (not inside_word and (common == 1 or len(run) > 2))


def read_text(path: PathLike) -> str:
    """The text of a file in any supported encoding, with every line ending as ``\\n``."""
    data = read_bytes(path)
    text = data.decode(detect_encoding(data, path)).lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_toml(path: PathLike) -> dict[str, Any]:
    """The keys of a TOML file."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_toml_hint(text, error)}") from None


def _toml_hint(text: str, error: Exception) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\\" in line:
        return " Write a Windows path with / or between single quotes."
    if re.search("[“”‘’\u3000＝]", line):
        return " The line has curly quotes or full-width signs; type plain ones."
    return ' A line reads key = value, with text in quotes: key = "text".'


def read_json(path: PathLike) -> dict[str, Any]:
    """The keys of a JSON file that holds one object."""
    text = read_text(path)
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None
    if not isinstance(data, dict):
        raise InputError(f"{path} should hold one JSON object, between {{ and }}.")
    return data


def read_versioned(path: PathLike, newest: int) -> dict[str, Any]:
    """The keys of a JSON file of ours, less its ``format``, which may be at most ``newest``."""
    data = read_json(path)
    number = data.pop("format", None)
    if type(number) is not int or number < 1:
        raise InputError(f"{path} has no format number, so ras-hybrid did not write it.")
    if number > newest:
        raise InputError(
            f"{path} has format {number}, and this version reads formats up to {newest}. "
            "Upgrade ras-hybrid to read it."
        )
    return compat.upgraded_notes(data)
