"""The result at a glance: the mask on three projections of the scan."""

from PIL import Image, ImageDraw, ImageFont

from vesselseg.report.projections import Projection, extent_mm, in_columns, projections
from vesselseg.volume import Volume

_PANEL_PIXELS = 640
_MARGIN = 26
_INK = (200, 205, 212)
_SCALE_BARS_MM = (1, 2, 5, 10, 20, 50, 100)


def preview_image(scan: Volume, mask: Volume) -> Image.Image:
    """Axial, coronal and sagittal views at one scale, with their sides named."""
    pixel_mm = extent_mm(mask).max() / _PANEL_PIXELS
    columns = [
        [_panel(view) for view in column]
        for column in in_columns(projections(scan, mask, pixel_mm))
    ]
    widths = [max(panel.width for panel in column) for column in columns]
    heights = [sum(panel.height for panel in column) for column in columns]
    sheet = Image.new("RGB", (sum(widths), max(heights) + _MARGIN))
    for number, column in enumerate(columns):
        top = (max(heights) - heights[number]) // 2
        for panel in column:
            sheet.paste(panel, (sum(widths[:number]) + (widths[number] - panel.width) // 2, top))
            top += panel.height
    _draw_scale(sheet, pixel_mm)
    return sheet


def _panel(view: Projection) -> Image.Image:
    width, height = (pixels + 2 * _MARGIN for pixels in view.scan.size)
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
