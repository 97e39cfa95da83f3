"""A figure's text gets the fonts that have its letters."""

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure

from hybrid.reports import figures


def font_of(name, letter, folder):
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder(glyphs := [".notdef", "one"])
    font.setupCharacterMap({ord(letter): "one"})
    font.setupGlyf({glyph: TTGlyphPen(None).glyph() for glyph in glyphs})
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": name, "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path := str(folder / f"{name}.ttf"))
    return font_manager.FontEntry(fname=path, name=name)


def test_korean_gets_its_own_font_beside_a_japanese_one(tmp_path, monkeypatch):
    installed = [font_of("Yu Gothic", "東", tmp_path), font_of("Malgun Gothic", "서", tmp_path)]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", installed)
    monkeypatch.setattr(figures, "_find_new_fonts", lambda: None)
    figure = Figure()
    text = figure.text(0, 0, "東 서")
    assert figures.set_fonts(figure) == ()
    assert text.get_fontfamily() == ["DejaVu Sans", "Yu Gothic", "Malgun Gothic"]
    figure.text(0, 0, "ก")
    assert figures.set_fonts(figure) == (figures.NO_FONT,)
