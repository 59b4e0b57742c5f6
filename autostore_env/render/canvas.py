"""Smooth shapes and text on a Pillow image."""

from collections.abc import Sequence
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageDraw, ImageFont

from autostore_env.render.palette import COLOURS

FINE = 2
"""Pillow smooths no shapes, so they are drawn this much larger and then reduced."""


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def centre(self) -> tuple[float, float]:
        return self.left + self.width / 2, self.top + self.height / 2

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.top - by, self.width + 2 * by, self.height + 2 * by)


class Canvas:
    """A colour is a name from `COLOURS`, or `#rrggbb`."""

    def __init__(self, width: int, height: int) -> None:
        self._image = Image.new("RGB", (width * FINE, height * FINE), COLOURS["paper"])
        self._draw = ImageDraw.Draw(self._image)

    def image(self) -> Image.Image:
        return self._image.reduce(FINE)

    def box(self, box: Box, fill: str | None, edge: str | None = None, width: float = 1, radius: float = 0) -> None:
        left, top = round(box.left * FINE), round(box.top * FINE)
        corners = (left, top, max(round(box.right * FINE) - 1, left), max(round(box.bottom * FINE) - 1, top))
        inside, outline = (None if colour is None else _hex(colour) for colour in (fill, edge))
        if radius and min(box.width, box.height) > 2 * radius + 2:
            self._draw.rounded_rectangle(corners, round(radius * FINE), inside, outline, round(width * FINE))
        else:
            self._draw.rectangle(corners, inside, outline, round(width * FINE))

    def line(self, points: Sequence[tuple[float, float]], colour: str, width: float = 1) -> None:
        self._draw.line([(x * FINE, y * FINE) for x, y in points], _hex(colour), round(width * FINE))

    def text(
        self, at: tuple[float, float], text: str, size: float, colour: str = "ink", align: float = 0, bold: bool = False
    ) -> float:
        """Write with the middle of the line at `at`, and `align` of the text to its left. Returns the width."""
        mask = _lettering(text, round(size * FINE), bold)
        corner = round(at[0] * FINE - align * mask.width), round(at[1] * FINE - mask.height / 2)
        self._image.paste(_hex(colour), corner, mask)
        return mask.width / FINE


def _hex(colour: str) -> str:
    return COLOURS.get(colour, colour)


@lru_cache(maxsize=1024)
def _lettering(text: str, size: int, bold: bool) -> Image.Image:
    font = _font(size, bold)
    mask = Image.new("L", (round(font.getlength(text)) + 1, 2 * size))
    ImageDraw.Draw(mask).text((0, size), text, 255, font, anchor="lm")
    return mask


@lru_cache(maxsize=64)
def _font(size: int, bold: bool) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    # Matplotlib's DejaVu is the same on every machine and covers more scripts than Pillow's own. It isn't imported.
    package = find_spec("matplotlib")
    if package is not None and package.origin is not None:
        file = (
            Path(package.origin).parent
            / "mpl-data"
            / "fonts"
            / "ttf"
            / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
        )
        if file.is_file():
            return ImageFont.truetype(file, size)
    return ImageFont.load_default(size)
