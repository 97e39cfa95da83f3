"""Making and saving figures, with no global state, and with any script that a font has."""

import io
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import font_manager, rc_context
from matplotlib.figure import Figure
from matplotlib.patheffects import Normal
from matplotlib.text import Text

from hybrid.errors import unknown
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file

_FONTS = (
    "DejaVu Sans",
    "Yu Gothic",
    "Meiryo",
    "MS Gothic",
    "Hiragino Sans",
    "Noto Sans CJK JP",
    "Noto Sans JP",
    "Source Han Sans JP",
    "IPAexGothic",
    "IPAGothic",
    "TakaoGothic",
    "VL Gothic",
    "Microsoft YaHei",
    "Malgun Gothic",
    "PingFang SC",
    "Apple SD Gothic Neo",
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
)
_FORMATS = ("png", "pdf", "svg")
NO_FONT = (
    "No font was found for some labels, so they show as boxes in figures. For Japanese, Chinese or "
    "Korean, install Noto Sans CJK JP (on Debian or Ubuntu, the package fonts-noto-cjk)."
)


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches, which pyplot knows nothing of."""
    return Figure(figsize=(width, height), layout="constrained")


def plain(label: object) -> str:
    """A user's label as Matplotlib must get it to draw it as text, not as mathematics."""
    return str(label).replace("$", r"\$")


@cache
def _find_new_fonts() -> None:
    """Add the fonts that were installed since Matplotlib last looked."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError):  # not a font it can use
            manager.addfont(path)


def fonts_for(letters: set[str]) -> tuple[list[str], set[str]]:
    """The installed fonts that between them draw these letters, and the letters that none has."""
    paths = {font.name: font.fname for font in font_manager.fontManager.ttflist}
    fonts = []
    for name in filter(paths.__contains__, _FONTS):
        face = font_manager.get_font(paths[name])
        if drawn := {letter for letter in letters if face.get_char_index(ord(letter))}:
            fonts.append(name)
            letters = letters - drawn
    return fonts, letters


def set_fonts(figure: Figure) -> tuple[str, ...]:
    """Give text beyond ASCII the fonts that have its letters, and return a hint if any lack one."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    letters = {letter for text in texts for letter in text.get_text() if not letter.isspace()}
    fonts, lacking = fonts_for(letters)
    if lacking:
        _find_new_fonts()
        fonts, lacking = fonts_for(letters)
    for text in texts:
        text.set_fontfamily([*dict.fromkeys([_FONTS[0], *fonts])])
        if set(fonts) - {_FONTS[0]}:  # a PDF gets outlines, since OpenType is embedded wrongly
            text.set_path_effects([Normal()])
    return (NO_FONT,) if lacking else ()


def render(figure: Figure, kind: str) -> bytes:
    """The figure as the bytes of a PNG, PDF or SVG file."""
    buffer = io.BytesIO()
    quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    # Journals refuse Type 3 fonts, which are Matplotlib's default.
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # set_fonts says so once
        figure.savefig(buffer, format=kind, dpi=150, **quick)
    return buffer.getvalue()


def save_figure(figure: Figure, path: PathLike, *, overwrite: bool = False) -> tuple[str, ...]:
    """Save as PNG, PDF or SVG, by the file's ending, and return what the user should know."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise unknown("picture format", kind, _FORMATS, str(path))
    notes = set_fonts(figure)
    with atomic_file(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(render(figure, kind))
    return notes
