"""Working stand-ins for the CTK widgets that the panels use, with only members that CTK has."""

from typing import ClassVar

from PySide6 import QtCore, QtWidgets


def stored(name, default, then=None):
    """A read-write property; `then` names a method to call after each write."""

    def write(self, value):
        setattr(self, f"_{name}", value)
        if then:
            getattr(self, then)()

    return property(lambda self: getattr(self, f"_{name}", default), write)


def in_a_row(parent, *widgets):
    layout = QtWidgets.QHBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)


class _Collapsing:
    _HEADER = 26
    collapsed = stored("collapsed", False, then="_fold")

    def _fold(self):
        self.setMinimumHeight(self._HEADER if self.collapsed else 0)
        self.setMaximumHeight(self._HEADER if self.collapsed else 100_000)


class ctkCollapsibleButton(_Collapsing, QtWidgets.QAbstractButton):
    def __init__(self):
        super().__init__()
        self.setContentsMargins(0, self._HEADER, 0, 0)

    def paintEvent(self, _event):
        option = QtWidgets.QStyleOptionButton()
        option.initFrom(self)
        option.rect.setHeight(self._HEADER)
        painter = QtWidgets.QStylePainter(self)
        painter.drawControl(QtWidgets.QStyle.CE_PushButtonBevel, option)
        title = f"  {'▸' if self.collapsed else '▾'}  {self.text()}"
        painter.drawText(option.rect, QtCore.Qt.AlignVCenter | QtCore.Qt.TextShowMnemonic, title)


class ctkCollapsibleGroupBox(_Collapsing, QtWidgets.QGroupBox):
    _HEADER = 22

    def paintEvent(self, _event):
        option = QtWidgets.QStyleOptionGroupBox()
        self.initStyleOption(option)
        option.text = f"{'▸' if self.collapsed else '▾'} {self.title()}"
        QtWidgets.QStylePainter(self).drawComplexControl(QtWidgets.QStyle.CC_GroupBox, option)


def _of_spin_box(name):
    def write(self, value):
        self._spin.setProperty(name, value)
        self._move_slider()

    return property(lambda self: self._spin.property(name), write)


class ctkSliderWidget(QtWidgets.QWidget):
    _changed = QtCore.Signal(float)
    _signals: ClassVar = {"valueChanged(double)": "_changed"}

    decimals, singleStep, suffix = map(_of_spin_box, ("decimals", "singleStep", "suffix"))
    minimum, maximum, value = map(_of_spin_box, ("minimum", "maximum", "value"))
    tracking = stored("tracking", True)
    pageStep = stored("pageStep", 10.0)

    def __init__(self):
        super().__init__()
        self._slider = QtWidgets.QSlider(QtCore.Qt.Horizontal)
        self._spin = QtWidgets.QDoubleSpinBox()
        self._spin.setFixedWidth(88)
        self._spin.valueChanged.connect(lambda value: self._changed.emit(value))
        in_a_row(self, self._slider, self._spin)

    def _move_slider(self):
        span = self.maximum - self.minimum
        self._slider.setValue(int(99 * (self.value - self.minimum) / span) if span else 0)


class ctkPathLineEdit(QtWidgets.QWidget):
    Dirs, Files = 0x001, 0x002
    _changed = QtCore.Signal(str)
    _signals: ClassVar = {"currentPathChanged(QString)": "_changed"}

    currentPath = property(lambda self: self._edit.text(), lambda self, to: self._edit.setText(to))
    filters = stored("filters", Files)
    nameFilters = stored("nameFilters", ())
    showHistoryButton = stored("showHistoryButton", True)

    def __init__(self):
        super().__init__()
        self._edit = QtWidgets.QLineEdit()
        self._edit.textChanged.connect(lambda text: self._changed.emit(text))
        in_a_row(self, self._edit, QtWidgets.QToolButton(text="…"))


CLASSES = [ctkCollapsibleButton, ctkCollapsibleGroupBox, ctkSliderWidget, ctkPathLineEdit]
