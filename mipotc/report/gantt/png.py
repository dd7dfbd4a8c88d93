"""Gantt charts painted straight into a PNG file.

matplotlib needs milliseconds for each label, and a chart of 800 orders has thousands. Here a pixel is one byte: the
high bits number its colour and the low bits say how much ink covers it, so text takes the ink that suits its ground.
"""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from mipotc.report.figure_style import fallback_font_file
from mipotc.report.gantt.layout import ink_on
from mipotc.report.gantt.panels import WHITE, WIDTH, Box, Chart, Panel

_INK_BITS = 3
"""Eight shades of ink leave room for 32 colours."""
_GRID, _AXIS = "#E2E2E2", "#555555"
_FINE_DPI, _COARSE_DPI, _TALLEST_FINE_INCHES = 150, 100, 27
_TITLE_INCHES, _AXIS_INCHES, _LINE_INCHES, _MARGIN_INCHES = 0.4, 0.36, 0.24, 0.15
_FIRST_CJK = "\u2e80"

_Pixels = NDArray[np.uint8]


def write_png(chart: Chart, path: Path) -> None:
    body = _TITLE_INCHES + len(chart.panels) * (chart.panel_inches + _AXIS_INCHES)
    dpi = _FINE_DPI if body < _TALLEST_FINE_INCHES else _COARSE_DPI
    legend = _legend_lines(chart, dpi)
    canvas = _Canvas(WIDTH, body + (len(legend) + 1) * _LINE_INCHES + _MARGIN_INCHES, dpi)
    names = (_lettering(name, canvas.size(panel.name_points)) for panel in chart.panels for _, name in panel.names)
    left = max((name.shape[1] for name in names), default=0) + round(0.45 * dpi)
    right = round((WIDTH - _MARGIN_INCHES) * dpi)
    canvas.text(chart.title, left, _TITLE_INCHES * dpi / 2, 10.5, anchor=0)
    for number, panel in enumerate(chart.panels):
        top = round((_TITLE_INCHES + number * (chart.panel_inches + _AXIS_INCHES)) * dpi)
        bottom = top + round(chart.panel_inches * dpi)
        _paint_panel(canvas, panel, left, right, top, bottom)
        canvas.text(chart.row_title, _MARGIN_INCHES * dpi, (top + bottom) / 2, 9, turned=True)
    canvas.text(chart.axis_title, (left + right) / 2, (body + 0.05) * dpi, 9)
    for number, line in enumerate(legend):
        _paint_legend(canvas, line, (body + (number + 1.5) * _LINE_INCHES) * dpi)
    canvas.save(path)


class _Canvas:
    def __init__(self, width: float, height: float, dpi: int) -> None:
        self.dpi = dpi
        self.pixels: _Pixels = np.zeros((round(height * dpi), round(width * dpi)), np.uint8)
        self._codes = {WHITE: 0}

    def size(self, points: float) -> int:
        return round(points * self.dpi / 72)

    def fill(self, left: int, right: int, top: int, bottom: int, colour: str) -> None:
        self.pixels[top:bottom, left:right] = self._codes.setdefault(colour, len(self._codes) << _INK_BITS)

    def box(self, left: int, right: int, top: int, bottom: int, colour: str, edge: str | None) -> None:
        """It is never less than a pixel wide or high. A white edge only parts it from its neighbour."""
        right, bottom = max(right, left + 1), max(bottom, top + 1)
        if edge is None or edge == WHITE:
            self.fill(left, right - (edge == WHITE and right - left > 2), top, bottom, colour)
        else:
            line = 2 if self.dpi == _FINE_DPI and min(right - left, bottom - top) > 12 else 1
            self.fill(left, right, top, bottom, edge)
            self.fill(left + line, max(right - line, 0), top + line, bottom - line, colour)

    def text(self, text: str, x: float, y: float, points: float, anchor: float = 0.5, turned: bool = False) -> None:
        """`anchor` is the share of the text that lies left of `x`. The text is moved to stay inside the picture."""
        ink = _lettering(text, self.size(points))
        ink = np.rot90(ink) if turned else ink
        height, width = ink.shape
        left = max(min(round(x - anchor * width), self.pixels.shape[1] - width), 0)
        top = max(round(y - height / 2), 0)
        ground = self.pixels[top : top + height, left : left + width]
        ground |= ink[: ground.shape[0], : ground.shape[1]]

    def save(self, path: Path) -> None:
        shades = np.linspace(0, 1, 2**_INK_BITS)[:, None]
        ramps = [(1 - shades) * _rgb(colour) + shades * _rgb(ink_on(colour)) for colour in self._codes]
        image = Image.fromarray(self.pixels)
        image.putpalette(np.concatenate(ramps).round().astype(np.uint8).tobytes())
        image.save(path, "PNG", compress_level=2, dpi=(self.dpi, self.dpi))


def _rgb(colour: str) -> NDArray[np.int_]:
    return np.array(list(bytes.fromhex(colour[1:])))


def _paint_panel(canvas: _Canvas, panel: Panel, left: int, right: int, top: int, bottom: int) -> None:
    per_day, per_row = (right - left) / (panel.end - panel.begin), (bottom - top) / (panel.rows + 0.2)
    x0, y0 = left - panel.begin * per_day, top + 0.6 * per_row
    for at, text in panel.ticks:
        x = round(x0 + at * per_day)
        canvas.fill(x, x + 1, top, bottom, _GRID)
        canvas.fill(x, x + 1, bottom, bottom + canvas.size(3.5), _AXIS)
        canvas.text(text, x, bottom + canvas.size(11), 9)
    boxes = [box for box in panel.boxes if box.right >= panel.begin and box.left <= panel.end]
    edges = np.array([box[:4] for box in boxes]).reshape(-1, 4) * (per_day, per_day, per_row, per_row)
    places = (edges + np.array([x0, x0, y0, y0])).clip((left, left, top, top), (right, right, bottom, bottom))
    for (x1, x2, y1, y2), box in zip(places.round().astype(int).tolist(), boxes, strict=True):
        canvas.box(x1, x2, y1, y2, box.colour, box.edge)
    canvas.fill(left - 1, left, top, bottom, _AXIS)
    canvas.fill(left - 1, right, bottom, bottom + 1, _AXIS)
    for time, row, text, points, _, turned, centred in panel.captions:
        canvas.text(text, x0 + time * per_day, y0 + row * per_row, points, 0.5 if centred else 1, turned)
    for row, name in panel.names:
        canvas.text(name, left - canvas.size(4), y0 + row * per_row, panel.name_points, anchor=1)


def _entry_width(text: str, dpi: int) -> int:
    return int(_lettering(text, round(8 * dpi / 72)).shape[1]) + round(0.45 * dpi)


def _legend_lines(chart: Chart, dpi: int) -> list[list[tuple[str, Box]]]:
    lines: list[list[tuple[str, Box]]] = [[]]
    for entry in chart.legend:
        if sum(_entry_width(text, dpi) for text, _ in [*lines[-1], entry]) > (WIDTH - 2 * _MARGIN_INCHES) * dpi:
            lines.append([])
        lines[-1].append(entry)
    return lines


def _paint_legend(canvas: _Canvas, line: list[tuple[str, Box]], y: float) -> None:
    x = round(WIDTH * canvas.dpi - sum(_entry_width(text, canvas.dpi) for text, _ in line)) // 2
    for text, key in line:
        top, bottom = (round(y + edge * canvas.size(8)) for edge in (key.top, key.bottom))
        canvas.box(x, x + canvas.size(15), top, bottom, key.colour, key.edge)
        canvas.text(text, x + canvas.size(19), y, 8, anchor=0)
        x += _entry_width(text, canvas.dpi)


def _lettering(text: str, size: int) -> _Pixels:
    """The ink of a line of text. Plain letters are rendered once each; other scripts may join theirs."""
    if text.isascii():
        return np.concatenate([_letter(character, size) for character in text or " "], axis=1)
    return _rendered(text, size)


@cache
def _letter(character: str, size: int) -> _Pixels:
    return _rendered(character, size)


def _rendered(text: str, size: int) -> _Pixels:
    font = _font(size, max(text) >= _FIRST_CJK)
    image = Image.new("L", (max(round(font.getlength(text)), 1), round(1.3 * size)))
    ImageDraw.Draw(image).text((0, size), text, fill=255, font=font, anchor="ls")
    return np.asarray(image) >> (8 - _INK_BITS)


@cache
def _font(size: int, cjk: bool) -> ImageFont.FreeTypeFont:
    """The font of matplotlib's figures, found without the second that importing it takes."""
    if cjk and (path := fallback_font_file()):
        return ImageFont.truetype(path, size)
    package = Path(getattr(find_spec("matplotlib"), "origin", "")).parent
    # Where the font was unbundled, Pillow finds the system's by the same name.
    return ImageFont.truetype(package / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf", size)
