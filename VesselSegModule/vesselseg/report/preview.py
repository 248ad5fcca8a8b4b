"""The result at a glance: three projections of the scan, and the same with the mask."""

from PIL import Image, ImageDraw, ImageFont

from vesselseg.report.projections import Projection, extent_mm, projections
from vesselseg.volume import Volume

_PANEL_PIXELS = 520
_MARGIN = 26
_INK = (200, 205, 212)
_SCALE_BARS_MM = (1, 2, 5, 10, 20, 50, 100)


def preview_image(scan: Volume, mask: Volume) -> Image.Image:
    """Axial, coronal and sagittal views at one scale, with their sides named."""
    pixel_mm = extent_mm(mask).max() / _PANEL_PIXELS
    axial, coronal, sagittal = projections(scan, mask, pixel_mm)
    # A slab is much wider than tall, so its two side views fit beside the axial one.
    places = [
        (axial, 0, 0),
        (coronal, _framed(axial.scan.width), 0),
        (sagittal, _framed(axial.scan.width), _framed(coronal.scan.height)),
    ]
    width = max(left + _framed(view.scan.width) for view, left, _ in places)
    height = max(top + _framed(view.scan.height) for view, _, top in places)
    sheet = Image.new("RGB", (width, height))
    for view, left, top in places:
        sheet.paste(_panel(view), (left, top))
    _draw_scale(sheet, pixel_mm)
    return sheet


def _framed(pixels: int) -> int:
    return pixels + 2 * _MARGIN


def _panel(view: Projection) -> Image.Image:
    width, height = (_framed(pixels) for pixels in view.scan.size)
    panel = Image.new("RGB", (width, height))
    panel.paste(view.combined(), (_MARGIN, _MARGIN))
    draw, font, edge = ImageDraw.Draw(panel), ImageFont.load_default(15), _MARGIN / 2 + 2
    spots = (
        (edge, height / 2),
        (width - edge, height / 2),
        (width / 2, edge),
        (width / 2, height - edge),
    )
    for side, spot in zip(view.sides, spots, strict=True):
        draw.text(spot, side, _INK, font, anchor="mm")
    draw.text((_MARGIN, edge), view.name, _INK, font, anchor="lm")
    return panel


def _draw_scale(sheet: Image.Image, pixel_mm: float) -> None:
    length_mm = min(_SCALE_BARS_MM, key=lambda mm: abs(mm / pixel_mm - _PANEL_PIXELS / 6))
    draw, row, end = (
        ImageDraw.Draw(sheet),
        sheet.height - _MARGIN / 2,
        _MARGIN + length_mm / pixel_mm,
    )
    draw.line([(_MARGIN, row), (end, row)], _INK, 2)
    draw.text((end + 6, row), f"{length_mm} mm", _INK, ImageFont.load_default(13), anchor="lm")
