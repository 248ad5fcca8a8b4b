"""Functions that create widgets, so that sections read as lists of their controls."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import ctk
import qt
import slicer

from vesselseg.settings.fields import Spec
from VesselSegLib import RESOURCES
from VesselSegLib.panels.number_entry import NumberEntry, reader_of

# Both read well on Slicer's light and dark themes.
ERROR_STYLE = "color: #e0452f;"
WARNING_STYLE = "color: #c77800;"
MAIN_BUTTON_HEIGHT = 34


def label(text: str = "", style: str = "") -> qt.QLabel:
    """Wraps, and shows file and node names as the text that they are."""
    made = qt.QLabel()
    # Or a long message would widen the whole panel.
    made.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Preferred)
    made.textFormat = qt.Qt.PlainText
    made.wordWrap = True
    made.styleSheet = style
    show_text(made, text)
    return made


def hint(text: str = "") -> qt.QLabel:
    return label(text, "color: gray;")


def show_text(widget: qt.QLabel, text: str) -> None:
    widget.text = text
    # Showing a widget that has no parent yet would open it as a window.
    if not text or widget.parent() is not None:
        widget.visible = bool(text)


def in_a_line(parts: Iterable[str]) -> str:
    """A line may break between the parts, but not within one."""
    return "\N{NO-BREAK SPACE}· ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)


def button(text: str, tip: str, clicked: Callable[[], object], icon: str = "") -> qt.QPushButton:
    made = qt.QPushButton(text)
    made.toolTip = tip
    if icon:
        made.icon = qt.QIcon(str(RESOURCES / "Icons" / f"{icon}.svg"))
    made.connect("clicked()", NumberEntry.finish_typing)
    made.connect("clicked()", clicked)
    return made


def tool_button(text: str, tip: str, clicked: Callable[[], object]) -> qt.QPushButton:
    """A button that stays down."""
    made = button(text, tip, clicked)
    made.checkable = True
    return made


def emphasise(button: qt.QPushButton) -> None:
    """For the one that the user is expected to press next."""
    bold = button.font
    bold.setBold(True)
    button.font, button.minimumHeight = bold, MAIN_BUTTON_HEIGHT


def undo_buttons(
    undo: Callable[[], object], redo: Callable[[], object]
) -> tuple[qt.QPushButton, qt.QPushButton]:
    back = button("", "Undo the last correction (Ctrl+Z).", undo, "Undo")
    forth = button("", "Redo it (Ctrl+Y).", redo, "Redo")
    back.maximumWidth = forth.maximumWidth = 44
    return back, forth


def check_box(text: str, tip: str, toggled: Callable[[bool], object]) -> qt.QCheckBox:
    made = qt.QCheckBox(text)
    made.toolTip = tip
    made.connect("toggled(bool)", toggled)
    return made


def combo_box(
    tip: str, chosen: Callable[[int], object], entries: Mapping[str, str] | None = None
) -> qt.QComboBox:
    """`entries` holds a tooltip for each. A long entry does not widen the panel."""
    made = qt.QComboBox()
    made.sizeAdjustPolicy = qt.QComboBox.AdjustToMinimumContentsLengthWithIcon
    made.minimumContentsLength = 4
    made.toolTip = tip
    for index, (text, entry_tip) in enumerate((entries or {}).items()):
        made.addItem(text)
        made.setItemData(index, entry_tip, qt.Qt.ToolTipRole)
    made.connect("currentIndexChanged(int)", chosen)
    return made


def slider(
    limits: tuple[float, float],
    decimals: int,
    tip: str,
    changed: Callable[[float], object],
    read: Callable[[str], float],
) -> ctk.ctkSliderWidget:
    """`read` parses typed text."""
    made = ctk.ctkSliderWidget()
    made.decimals = decimals
    made.minimum, made.maximum = limits
    made.singleStep = 10.0**-decimals
    made.pageStep = (limits[1] - limits[0]) / 10
    made.toolTip = tip
    NumberEntry(made, read, changed)
    return made


def opacity_slider(tip: str, changed: Callable[[float], object]) -> ctk.ctkSliderWidget:
    return slider((0, 1), 2, tip, changed, reader_of(Spec(1.0, "Opacity", tip, limits=(0, 1))))


def node_box(
    classes: list[str], tip: str, changed: Callable[..., object], none: str = "", add: bool = False
) -> slicer.qMRMLNodeComboBox:
    """`none` names the entry that chooses no node; without it the box always holds one."""
    made = slicer.qMRMLNodeComboBox()
    made.nodeTypes = classes
    made.showChildNodeTypes = False
    made.addEnabled = made.removeEnabled = made.renameEnabled = add
    made.noneEnabled = bool(none)
    made.noneDisplay = none
    made.toolTip = tip
    made.setMRMLScene(slicer.mrmlScene)
    made.connect("currentNodeChanged(vtkMRMLNode*)", changed)
    return made


def table_view(tip: str) -> slicer.qMRMLTableView:
    made = slicer.qMRMLTableView()
    made.selectionBehavior = qt.QAbstractItemView.SelectRows
    made.minimumHeight = 160
    made.verticalHeader().defaultSectionSize = 22
    made.toolTip = tip
    made.verticalHeader().hide()
    return made


def show_table(view: slicer.qMRMLTableView, table: object) -> None:
    if view.mrmlTableNode() is not table:
        view.setMRMLTableNode(table)
    view.visible = table is not None


def selected_row(view: slicer.qMRMLTableView) -> int | None:
    return next((index.row() for index in view.selectionModel().selectedRows()), None)


def select_row(view: slicer.qMRMLTableView, number: int | None) -> None:
    if number is None:
        view.clearSelection()
    elif number != selected_row(view):
        view.selectRow(number)


def row(*widgets: qt.QWidget) -> qt.QWidget:
    made = qt.QWidget()
    layout = qt.QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return made


class Form:
    """Rows in a widget. QFormLayout misjudges wrapped text, and keeps a gap for a hidden row."""

    def __init__(self, widget: qt.QWidget | None = None) -> None:
        self.widget = qt.QWidget() if widget is None else widget
        self._grid = qt.QGridLayout(self.widget)
        self._grid.setColumnStretch(1, 1)
        self._rows = 0
        if widget is None:
            self._grid.setContentsMargins(0, 0, 0, 0)

    def add(self, *widgets: qt.QWidget) -> None:
        """Each across the whole width."""
        for widget in widgets:
            self._grid.addWidget(widget, self._rows, 0, 1, 2)
            self._rows += 1

    def add_field(self, title: str, widget: qt.QWidget) -> qt.QLabel:
        name = qt.QLabel(f"{title}:")
        name.toolTip = widget.toolTip
        self._grid.addWidget(name, self._rows, 0)
        self._grid.addWidget(widget, self._rows, 1)
        self._rows += 1
        return name


def folded_form(title: str) -> Form:
    box = ctk.ctkCollapsibleGroupBox()
    box.title = title
    box.collapsed = True
    return Form(box)


class Figure:
    """A picture at the panel's width, from the bytes of a file with that `suffix`."""

    _WIDTH = 400

    def __init__(self, suffix: str = "png") -> None:
        self.widget = qt.QLabel()
        self.widget.alignment = qt.Qt.AlignCenter
        self.widget.visible = False
        self._suffix = suffix
        self._content: bytes | None = None

    def show(self, content: bytes | None) -> None:
        if content and content != self._content:
            # PythonQt's conversion of bytes differs between versions; a file name is safe.
            with tempfile.TemporaryDirectory(dir=slicer.app.temporaryPath) as folder:
                path = Path(folder) / f"figure.{self._suffix}"
                path.write_bytes(content)
                picture = qt.QPixmap.fromImage(qt.QImage(str(path)))
            self.widget.setPixmap(picture.scaledToWidth(self._WIDTH, qt.Qt.SmoothTransformation))
        self._content = content
        self.widget.visible = bool(content)
