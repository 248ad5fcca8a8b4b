"""One page for a cohort: a card for each case, with those that need a look first."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

from PIL import Image

from vesselseg.report import markup
from vesselseg.report.markup import Html, tag
from vesselseg.report.projections import extent_mm, projections
from vesselseg.volume import Volume

_THUMBNAIL_PIXELS = 300
_HEADINGS = {"failed": "Failed", "flagged": "Outliers", "usual": "Other cases"}


@dataclass(frozen=True)
class CaseCard:
    """`error` says why a case failed, `flags` why it is an outlier. `link` is a relative path."""

    name: str
    thumbnail: bytes | None = None
    figures: Mapping[str, object] = field(default_factory=dict)
    error: str = ""
    flags: Sequence[str] = ()
    warnings: Sequence[str] = ()
    link: str = ""

    @property
    def group(self) -> str:
        return "failed" if self.error else "flagged" if self.flags else "usual"


def thumbnail(scan: Volume, mask: Volume) -> bytes:
    """The axial projection above the coronal one, as a JPEG."""
    views = projections(scan, mask, extent_mm(mask).max() / _THUMBNAIL_PIXELS)
    axial, coronal = (view.combined() for view in views[:2])
    picture = Image.new("RGB", (axial.width, axial.height + coronal.height))
    picture.paste(axial)
    picture.paste(coronal, (0, axial.height))
    return markup.encoded(picture, "jpeg")


def write_contact_sheet(
    path: Path | str,
    cards: Iterable[CaseCard],
    *,
    title: str,
    record: Mapping[str, Any] | None = None,
) -> None:
    """Write one HTML file that works offline. `record` gives the method and the settings."""
    groups: dict[str, list[Html]] = {group: [] for group in _HEADINGS}
    for card in cards:
        groups[card.group].append(_card(card))
    counts = {
        "Cases": sum(map(len, groups.values())),
        "Failed": len(groups["failed"]),
        "Outliers": len(groups["flagged"]),
    }
    sections = (
        tag("section", tag("h2", _HEADINGS[group]), tag("div", *members, class_=f"cards {group}"))
        for group, members in groups.items()
        if members
    )
    body = markup.joined(
        markup.notices((record or {}).get("warnings", ()), "warning"),
        markup.figures(counts, "totals"),
        *sections,
        markup.settings_section(record),
    )
    markup.write_page(path, title, "Cohort report", body)


def _card(card: CaseCard) -> Html:
    name = tag("a", card.name, href=quote(card.link, errors="replace")) if card.link else card.name
    return tag(
        "article",
        markup.image(card.thumbnail, "jpeg", "Axial and coronal views") if card.thumbnail else "",
        tag("h3", name),
        markup.notices([card.error] if card.error else [], "error"),
        markup.notices(card.flags, "warning"),
        markup.figures(card.figures, "figures"),
        markup.notices(card.warnings, "aside"),
    )
