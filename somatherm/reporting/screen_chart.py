"""The zone chart. Pillow draws it, since matplotlib alone would use up the command's one second."""

import importlib.util
import math
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from ..tools.screening import rule
from ..tools.screening.design import Design

# Drawn at twice the size and then reduced, which smooths the edges.
_WIDTH, _HEIGHT = 1820, 1144
_LEFT, _TOP, _RIGHT, _BOTTOM = 190, 100, 1300, 990
_COLOURS = {4: "#bfe3c0", 3: "#f7eeb0", 2: "#f9cd9c", 1: "#f0b0ac"}


def zone_chart(design: Design) -> Image.Image:
    """Power over area on logarithmic axes, with the zones and the design."""
    area, flux = design.area * 1e4, design.power / design.area
    across = _decades(area, area)
    up = _decades(min(design.power, 50 * design.area), max(design.peak_power, 300 * design.area))
    width, height = _RIGHT - _LEFT, _BOTTOM - _TOP

    def x(square_centimetres: float) -> float:
        return width * (math.log10(square_centimetres) - across[0]) / (len(across) - 1)

    def y(power: float) -> float:
        return height * (up[-1] - math.log10(power)) / (len(up) - 1)

    plot = Image.new("RGB", (width, height), _COLOURS[4])
    draw = ImageDraw.Draw(plot, "RGBA")
    for zone in rule.ZONES[1:]:
        left, right = (y(zone.low * 10.0 ** (end - 4)) for end in (across[0], across[-1]))
        top = min(right, 0)
        draw.polygon([(0, left), (width, right), (width, top), (0, top)], _COLOURS[zone.number])
        draw.line([(0, left), (width, right)], "#555555", 2)
    for value in _grid(across):
        draw.line([(x(value), 0), (x(value), height)], "#00000018", 2)
    for value in _grid(up):
        draw.line([(0, y(value)), (width, y(value))], "#00000018", 2)
    if design.peak_power > design.power:
        draw.line([(x(area), y(design.power)), (x(area), y(design.peak_power))], "black", 2)
        draw.circle((x(area), y(design.peak_power)), 13, "white", "black", 3)
    draw.circle((x(area), y(design.power)), 15, "black", "white", 3)

    image = Image.new("RGB", (_WIDTH, _HEIGHT), "white")
    image.paste(plot, (_LEFT, _TOP))
    draw, font = ImageDraw.Draw(image), _font(34)
    draw.rectangle((_LEFT, _TOP, _RIGHT, _BOTTOM), outline="black", width=2)
    for decade in across:
        draw.text((_LEFT + x(10.0**decade), _BOTTOM + 16), f"{10.0**decade:g}", "black", font, "mt")
    for decade in up:
        draw.text((_LEFT - 14, _TOP + y(10.0**decade)), f"{10.0**decade:g}", "black", font, "rm")
    middle = (_LEFT + _RIGHT) / 2
    title = f"{design.power:.4g} W over {area:.4g} cm² is {flux:.4g} W/m²: zone {rule.zone_of(flux).number}"
    draw.text((middle, _TOP - 36), title, "black", _font(40), "ms")
    draw.text((middle, _HEIGHT - 40), "area of the enclosing box [cm²]", "black", font, "ms")
    label = Image.new("RGB", (height, 44), "white")
    ImageDraw.Draw(label).text((height / 2, 22), "power [W]", "black", font, "mm")
    image.paste(label.rotate(90, expand=True), (10, _TOP))
    _legend(draw, design)
    return image.reduce(2)


def _legend(draw: ImageDraw.ImageDraw, design: Design) -> None:
    left, top, font = _RIGHT + 30, _TOP, _font(30)
    for zone in reversed(rule.ZONES):
        span = f"{zone.low:g} to {zone.high:g}" if zone.low else f"below {zone.high:g}"
        span = span if math.isfinite(zone.high) else f"above {zone.low:g}"
        draw.rectangle((left, top, left + 44, top + 70), _COLOURS[zone.number], "#555555", 2)
        draw.text(
            (left + 60, top), f"zone {zone.number}: {zone.label}\n{span} W/m²", "black", font, spacing=8
        )
        top += 110
    cycled = design.peak_power > design.power
    for text, fill in [("this design", "black"), *[("the same, left on", "white")] * cycled]:
        draw.circle((left + 22, top + 18), 13, fill, "black", 3)
        draw.text((left + 60, top), text, "black", font)
        top += 60
    draw.text((left, _BOTTOM), "Hot spots do not show here.", "#555555", font, "ls")


def _decades(low: float, high: float) -> range:
    """Powers of ten that enclose these values with room to spare."""
    return range(math.floor(math.log10(low) - 0.5), math.ceil(math.log10(high) + 0.5) + 1)


def _grid(decades: range) -> list[float]:
    return [step * 10.0**decade for decade in decades for step in (range(1, 10) if len(decades) < 8 else [1])]


def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """The other charts' typeface, found without importing matplotlib."""
    package = importlib.util.find_spec("matplotlib")
    assert package and package.origin
    try:
        # Pillow looks among the system's fonts if the file is not there, as with a distribution's matplotlib.
        return ImageFont.truetype(Path(package.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf", size)
    except OSError:
        return ImageFont.load_default(size)
