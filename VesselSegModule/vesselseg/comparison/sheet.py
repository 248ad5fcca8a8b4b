"""One picture of several masks: a column of projections for each."""

from collections.abc import Mapping

from PIL import Image, ImageDraw, ImageFont

from vesselseg.report.projections import extent_mm, projections
from vesselseg.volume import Volume

_PANEL_PIXELS = 400
_TITLE_PIXELS, _GAP_PIXELS = 34, 8
_INK = (200, 205, 212)


def comparison_sheet(scan: Volume, masks: Mapping[str, Volume]) -> Image.Image:
    """Axial, coronal and sagittal views from top to bottom, all at one scale."""
    pixel_mm = extent_mm(scan).max() / _PANEL_PIXELS
    backgrounds = projections(scan, next(iter(masks.values())), pixel_mm)
    width = _PANEL_PIXELS + _GAP_PIXELS
    height = _TITLE_PIXELS + sum(view.scan.height + _GAP_PIXELS for view in backgrounds)
    sheet = Image.new("RGB", (width * len(masks), height))
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(16)
    for column, (title, mask) in enumerate(masks.items()):
        middle, top = column * width + width // 2, _TITLE_PIXELS
        draw.text((middle, top / 2), title, _INK, font, anchor="mm")
        for background, view in zip(backgrounds, projections(None, mask, pixel_mm), strict=True):
            corner = middle - view.overlay.width // 2, top
            sheet.paste(background.scan, corner)
            sheet.paste(view.overlay, corner, view.overlay)
            draw.text(
                (corner[0] + 2, top + view.overlay.height / 2), view.sides[0], _INK, font, "lm"
            )
            top += view.overlay.height + _GAP_PIXELS
    return sheet
