"""The application around a real scene: loads modules, shows their panels and answers dialogs."""

import importlib
import importlib.metadata
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from packaging.requirements import Requirement
from PIL import ImageQt
from PySide6 import QtCore, QtGui, QtTest, QtWidgets

from extension.desktop import ctk_widgets, mrml_widgets, pythonqt, sample_data, scripted_module
from extension.desktop.pythonqt import unwrapped, wrapped
from extension.desktop.views import LayoutManager
from support.data import PROJECT
from support.slicer_scene import SlicerScene, slicer

MODULE_FOLDER = PROJECT / "VesselSegModule"
PANEL_WIDTH = 470


def install_facade():
    """Make `qt`, `ctk` and the missing parts of `slicer` importable."""
    if "qt" in sys.modules:
        return
    QtWidgets.QApplication([]).setStyle("Fusion")
    QtCore.QLoggingCategory.setFilterRules("default.warning=false")
    pythonqt.flat_module("qt", pythonqt.qt_classes())
    pythonqt.flat_module("ctk", {widget.__name__: widget for widget in ctk_widgets.CLASSES})
    for widget in mrml_widgets.CLASSES:
        setattr(slicer, widget.__name__, pythonqt.WrappedClass(widget))
    sys.modules["slicer.ScriptedLoadableModule"] = scripted_module
    sys.modules["slicer.packaging"] = slicer.packaging = SimpleNamespace()
    sys.modules["SampleData"] = sample_data


class ModuleFrame(QtWidgets.QWidget):
    isEntered = property(lambda self: self.isVisible())


class Application:
    """`answers` feeds dialogs in turn; `questions`, `errors` and `installed` record what came."""

    def __init__(self, scratch, module_folder=MODULE_FOLDER, version=(5, 12)):
        install_facade()
        self.scratch = Path(scratch)
        self.temporary = self.scratch / "temporary"
        self.temporary.mkdir(exist_ok=True)
        self.module_folder = Path(module_folder)
        self.core = SlicerScene(self.temporary)
        self.scene = self.core.scene
        self.scene.AddNewNodeByClass("vtkMRMLLayoutNode")
        self.answers, self.questions, self.errors = [], [], []
        self.missing_packages, self.installed = set(), []
        self.widgets, self.selected = {}, None
        self.layout = LayoutManager()
        self.version, self.testing = version, False
        self.window = QtWidgets.QStackedWidget()
        self.window.setFixedWidth(PANEL_WIDTH)
        self._startup = []
        self._publish()
        if str(module_folder) not in sys.path:
            sys.path.insert(0, str(module_folder))

    def load_module(self, name):
        """What Slicer does for each top-level file when it starts."""
        description = SimpleNamespace(path=str(self.module_folder / f"{name}.py"))
        getattr(importlib.import_module(name), name)(description)
        while self._startup:
            self._startup.pop()()
        return description

    def select_module(self, name):
        if name == self.selected and name in self.widgets:
            self.process_events()
            return self.widgets[name]
        if self.selected in self.widgets:
            self.widgets[self.selected].exit()
        self.selected = name
        if not (self.module_folder / f"{name}.py").exists():
            return None
        widget = self._module_widget(name)
        self.window.setCurrentWidget(unwrapped(widget.parent))
        self.window.show()
        self.window.activateWindow()
        widget.enter()
        self.process_events()
        return widget

    def reload_module(self):
        """What Reload does: a new panel in the open frame, set up but never entered."""
        old = self.widgets[self.selected]
        old.cleanup()
        for section in old.sections:
            section.widget.hide()
        self.widgets[self.selected] = new = type(old)(old.parent)
        new.setup()
        return new

    def process_events(self):
        # One round delivers a signal, the next the refresh that it asked for, and so on.
        for _ in range(3):
            QtWidgets.QApplication.processEvents()
        if pythonqt.slot_errors:
            raise pythonqt.slot_errors.pop()

    def wait_until(self, condition, seconds=240):
        deadline = time.monotonic() + seconds
        while self.process_events() or not condition():
            assert time.monotonic() < deadline, "the application never got there"
            time.sleep(0.005)

    def settle(self):
        """Wait until no job is running or about to start."""
        runner = importlib.import_module("VesselSegLib.jobs.runner").RUNNER
        progress = []

        def note():
            progress.append(runner.job)

        def is_idle():
            # A job may end in the last round of events, and the refresh after it start another.
            had_progress = bool(progress)
            progress.clear()
            return runner.job is None and not had_progress

        runner.progressed.connect(note)
        try:
            self.wait_until(is_idle)
        finally:
            runner.progressed.disconnect(note)

    def press(self, text):
        """Click the button that a user sees with this text, and let the panel react."""
        self.process_events()
        buttons = self.window.currentWidget().findChildren(QtWidgets.QAbstractButton)
        (button,) = (each for each in buttons if each.text() == text and each.isVisible())
        assert button.isEnabled(), f"{text} is disabled: {button.toolTip()}"
        button.click()
        self.process_events()

    def expand(self, title):
        """Open the collapsed section or group of this title."""
        (group,) = (
            each
            for each in self.window.currentWidget().findChildren(QtWidgets.QWidget)
            if hasattr(each, "collapsed") and title in map(each.property, ("text", "title"))
        )
        group.collapsed = False
        self.process_events()

    def type_key(self, keys):
        QtTest.QTest.keySequence(self.window, QtGui.QKeySequence(keys))
        self.process_events()

    def type_into(self, widget, text, end="Return", between=lambda: None):
        """Select what a box holds and type over it, letting the panel react to every key."""
        edit = unwrapped(widget).findChild(QtWidgets.QLineEdit)
        assert edit.isVisible() and edit.isEnabled(), "a user could not type here"
        box = edit.focusProxy() or edit
        box.setFocus()
        box.selectAll()
        QtTest.QTest.keyClick(box, QtCore.Qt.Key_Backspace)
        for character in text:
            self.process_events()
            between()
            self.process_events()
            key = ord(character.upper()) if character.isascii() else QtCore.Qt.Key_unknown
            QtTest.QTest.sendKeyEvent(
                QtTest.QTest.Click, box, QtCore.Qt.Key(key), character, QtCore.Qt.NoModifier
            )
        if end:
            QtTest.QTest.keySequence(box, QtGui.QKeySequence(end))
        self.process_events()

    def panel_text(self):
        """All that the open panel's labels say."""
        self.process_events()
        labels = self.window.currentWidget().findChildren(QtWidgets.QLabel)
        return "\n".join(label.text() for label in labels if label.isVisible())

    def panel_labels(self):
        """The text of every button, label, group and list entry in the open panel."""
        texts = set()
        for widget in self.window.currentWidget().findChildren(QtWidgets.QWidget):
            if isinstance(widget, QtWidgets.QComboBox):
                texts.update(map(widget.itemText, range(widget.count())))
            elif isinstance(widget, QtWidgets.QGroupBox):
                texts.add(QtWidgets.QGroupBox.title(widget))
            elif isinstance(widget, QtWidgets.QAbstractButton | QtWidgets.QLabel):
                texts.add(widget.property("text").removesuffix(":"))
        return texts

    def panel_picture(self, min_height=0):
        self.process_events()
        panel = self.window.currentWidget()
        self.window.setFixedHeight(2000)
        self.process_events()
        sections = panel.findChildren(QtWidgets.QWidget, options=QtCore.Qt.FindDirectChildrenOnly)
        bottom = max(section.geometry().bottom() for section in sections if section.isVisible())
        picture = ImageQt.fromqimage(panel.grab().toImage()).convert("RGB")
        return picture.crop((0, 0, PANEL_WIDTH, max(min_height, bottom + 10)))

    def shut_down(self):
        for widget in self.widgets.values():
            widget.cleanup()
        self.scene.Clear(0)
        self.layout.views.clear()
        mrml_widgets.drop_observations()
        self.process_events()
        self.window.deleteLater()
        QtCore.QCoreApplication.sendPostedEvents(None, QtCore.QEvent.DeferredDelete)

    def _module_widget(self, name):
        if name not in self.widgets:
            parent = ModuleFrame()
            QtWidgets.QVBoxLayout(parent)
            self.window.addWidget(parent)
            widget = getattr(importlib.import_module(name), f"{name}Widget")(wrapped(parent))
            self.widgets[name] = widget
            widget.setup()
        return self.widgets[name]

    def _answer(self, question):
        self.questions.append(question)
        assert self.answers, f"an unexpected dialog: {question}"
        return self.answers.pop(0)

    def _connect(self, signature, slot):
        assert signature in ("startupCompleted()", "aboutToQuit()")
        if signature == "startupCompleted()":
            self._startup.append(slot)

    def _pip_check(self, requirements):
        requirements = [requirements] if isinstance(requirements, str) else requirements
        return all(
            need.name not in self.missing_packages
            and importlib.metadata.version(need.name) in need.specifier
            for need in map(Requirement, requirements)
        )

    def _pip_ensure(
        self,
        requirements,
        *,
        requester,
        skip_packages=None,
        prompt_install=True,
        prompt_restart=True,
        skip_in_testing=True,
    ):
        if self.testing and skip_in_testing:
            return
        missing = [need for need in requirements if not self._pip_check(need)]
        if missing and prompt_install and not self._answer(f"{requester} needs {missing}"):
            raise RuntimeError("User declined package installation")
        self.installed += missing
        self.skipped_packages = skip_packages
        self.missing_packages -= {Requirement(need).name for need in missing}

    def _publish(self):
        slicer.app = SimpleNamespace(
            applicationLogic=lambda: self.core.application,
            connect=self._connect,
            layoutManager=lambda: self.layout if self.layout.threeDViewCount else None,
            majorVersion=self.version[0],
            minorVersion=self.version[1],
            testingEnabled=lambda: self.testing,
            processEvents=QtWidgets.QApplication.processEvents,
            temporaryPath=str(self.temporary),
        )
        slicer.packaging.pip_check = self._pip_check
        slicer.packaging.pip_ensure = self._pip_ensure
        sample_data.SOURCES.clear()
        slicer.util.mainWindow = lambda: wrapped(self.window)
        slicer.util.selectModule = self.select_module
        slicer.util.getModuleWidget = self._module_widget
        slicer.util.confirmOkCancelDisplay = self._answer
        slicer.util.showStatusMessage = lambda message, duration=0: None
        slicer.util.errorDisplay = self.errors.append
        sys.modules["qt"].QFileDialog = SimpleNamespace(
            **dict.fromkeys(
                ("getExistingDirectory", "getOpenFileName", "getSaveFileName"),
                lambda _parent, caption, *_: str(self._answer(caption)),
            )
        )
