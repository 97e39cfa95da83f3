"""Making and saving figures, with no global state, and with Japanese where a font allows."""

import io
import re
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from hybrid.errors import unknown
from hybrid.grids.text import PathLike
from hybrid.grids.writing import atomic_file

_CJK_FONTS = (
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
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
)
_CJK = re.compile("[\u2e80-\u9fff\uac00-\ud7af\uf900-\ufaff\uff00-\uffef]")
_FORMATS = ("png", "pdf", "svg")
NO_FONT = (
    "No Japanese font was found, so such labels show as boxes in figures. Install Noto Sans CJK JP "
    "(on Debian or Ubuntu, the package fonts-noto-cjk) and run the command again."
)


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches, which pyplot knows nothing of."""
    return Figure(figsize=(width, height), layout="constrained")


def plain(label: object) -> str:
    """A user's label as Matplotlib must get it to draw it as text, not as mathematics."""
    return str(label).replace("$", r"\$")


@cache
def cjk_font() -> str | None:
    """The first installed font for Japanese, also one installed since Matplotlib last looked."""
    manager = font_manager.fontManager
    known = {font.name for font in manager.ttflist}
    if known.isdisjoint(_CJK_FONTS):
        for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
            with suppress(OSError, RuntimeError):  # not a font it can use
                manager.addfont(path)
        known = {font.name for font in manager.ttflist}
    return next((name for name in _CJK_FONTS if name in known), None)


def set_fonts(figure: Figure) -> tuple[str, ...]:
    """Give Japanese text a font that has it, and return the hint if there is none."""
    texts = [text for text in figure.findobj(Text) if _CJK.search(text.get_text())]
    if not texts:
        return ()
    if (font := cjk_font()) is None:
        return (NO_FONT,)
    for text in texts:
        text.set_fontfamily(["DejaVu Sans", font])
    return ()


def render(figure: Figure, kind: str) -> bytes:
    """The figure as the bytes of a PNG, PDF or SVG file."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # set_fonts says so once
        figure.savefig(buffer, format=kind, dpi=150)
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
