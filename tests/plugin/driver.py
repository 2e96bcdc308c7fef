"""Works the widget as a user does, and the images that the tests share."""

import time

import numpy as np
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
)

from napari_cyclic_inpaint.plugin.napari_internals import camera_of
from napari_cyclic_inpaint.plugin.view.widget import InpaintWidget

PLUGIN = "napari-cyclic-inpaint"
RADIANS = (-np.pi, np.pi)
LEFT = Qt.MouseButton.LeftButton


def wrap(angle):
    return (angle + np.pi) % (2 * np.pi) - np.pi


def gap(a, b, period=2 * np.pi):
    """Return the largest distance on the circle, in radians. It is NaN if a pixel is."""
    return np.abs(wrap((np.asarray(a, float) - b) * 2 * np.pi / period)).max()


_Z, _Y, _X = np.ogrid[:4, :64, :80]
STACK = wrap(0.21 * _X + 0.13 * _Y + 0.4 * _Z).astype(np.float32)
TRUTH = STACK[0]
HOLES = np.hypot(_Y[0] - 30, _X[0] - 40) < 4
DAMAGED_STACK = np.where(HOLES, wrap(STACK + 2), STACK)
DAMAGED = DAMAGED_STACK[0]
NOISY = wrap(TRUTH + np.random.default_rng(0).normal(0, 0.3, TRUTH.shape))


class Driver:
    """Finds a control as a user does: in view, by its own text or by the label of its row."""

    LAPTOP = (1366, 700)

    def __init__(self, viewer):
        self.viewer, self.has_canvas, self.dock = viewer, hasattr(viewer, "window"), None
        if self.has_canvas:
            self.dock, self.widget = viewer.window.add_plugin_dock_widget(PLUGIN)
        else:
            self.widget = InpaintWidget(viewer)
            self.widget.show()
        self.model = self.widget._model  # It tells when the work in the background is done.
        self.settle()

    def close(self):
        if self.dock is not None:
            self.dock.title.close_button.click()
            self.dock = None
        self.widget.close()

    @property
    def status(self):
        return self.note("Status")

    @property
    def warnings(self):
        return self.note("Warnings")

    @property
    def details(self):
        self.unfold("Details")
        return self.note("Details")

    @property
    def alarmed(self):
        """Whether any note has the amber bar."""
        return any(label.styleSheet() for label in self.in_view(QLabel))

    @property
    def canvas(self):
        return self.viewer.window._qt_viewer.canvas.native

    @property
    def preview(self):
        (layer,) = (each for each in self.viewer.layers if "preview" in each.name)
        return layer

    def wait(self, condition):
        """Keep the window going until the condition holds. The limit only ends a hung test."""
        limit = time.monotonic() + 60
        while QApplication.processEvents() or not condition():
            assert time.monotonic() < limit, self.status
            time.sleep(0.002)

    def settle(self):
        drawn = self.viewer.layers if self.has_canvas else []
        for _ in range(2):  # The last event of one round may have posted another.
            self.wait(lambda: self.model.idle and all(layer.loaded for layer in drawn))

    def open(self, data=DAMAGED, holes=HOLES, **options):
        """Add an image and its mask, which the widget then chooses by itself."""
        image = self.viewer.add_image(data, **{"name": "phase", **options})
        if holes is not None:
            self.viewer.add_labels(holes.astype(np.uint8), name="holes")
        self.settle()
        return image

    def select(self, layer):
        self.viewer.layers.selection.active = layer
        self.settle()

    def in_view(self, kind, within=None):
        found = (within or self.widget.native).findChildren(kind)
        return [each for each in found if each.isVisible()]

    def note(self, name):
        """Return the text of the note that a screen reader calls so, if it is in view."""
        return "".join(x.text() for x in self.in_view(QLabel) if x.accessibleName() == name)

    def _named(self, kind, name):
        return [each for each in self.in_view(kind) if each.text().strip("▸▾… ") == name]

    def shows(self, name):
        return bool(self._named((QAbstractButton, QLabel), name))

    def button(self, text):
        found = self._named(QAbstractButton, text)
        assert len(found) == 1, f"{len(found)} buttons {text!r} are in view"
        return found[0]

    def beside(self, label, kind=(QComboBox, QLineEdit)):
        """Return the controls in the row that holds a text, from left to right."""
        (named, *_) = self._named(QLabel, label) or [self.button(label)]
        return self.in_view(kind, named.parent())

    def value(self, label, nth=0):
        """Return the text that a menu or a box shows."""
        control = self.beside(label)[nth]
        return control.currentText() if isinstance(control, QComboBox) else control.text()

    def offered(self, label):
        menu = self.beside(label, QComboBox)[0]
        return [menu.itemText(k) for k in range(menu.count())]

    def click(self, text):
        button = self.button(text)
        assert button.isEnabled()
        QTest.mouseClick(button, LEFT, pos=QPoint(8, button.height() // 2))  # A tick's box is here.

    def press(self, text):
        self.click(text)
        self.settle()

    def unfold(self, heading):
        if self.button(heading).text().startswith("▸"):
            self.press(heading)

    def pick(self, label, text):
        """Choose the first entry that holds the text, in the menus beside a label."""
        for menu in self.beside(label, QComboBox):
            fitting = [k for k in range(menu.count()) if text in menu.itemText(k)]
            if fitting := [k for k in fitting if not menu.itemText(k).startswith("Found: ")]:
                index = fitting[0]
                menu.setCurrentIndex(index)
                menu.activated.emit(index)
                return self.settle()
        raise AssertionError(f"{label} offers no {text!r}")

    def pick_first(self, label):
        self.beside(label, QComboBox)[0].setCurrentIndex(0)
        self.settle()

    def type(self, label, text, nth=0):
        box = self.beside(label, QLineEdit)[nth]
        box.selectAll()
        QTest.keyClick(box, Qt.Key.Key_Delete)
        for key in text:
            QTest.keyClick(box, key)
            QApplication.processEvents()
        self.settle()

    def dial(self, label, number, nth=0):
        box = self.beside(label, QAbstractSpinBox)[nth]
        box.setValue(number)
        QTest.keyClick(box, Qt.Key.Key_Return)
        self.settle()

    def switch_preview_off(self):
        """Untick the live preview, after which it no longer comes on with the brush."""
        for _ in range(2 - self.button("Live preview").isChecked()):
            self.press("Live preview")

    def set_parameter(self, name, text):
        self.unfold("Advanced")
        self.pick("Parameter", f"{name} = ")
        self.type("Value", text)

    def parameter(self, name):
        self.unfold("Advanced")
        (entry,) = (each for each in self.offered("Parameter") if each.startswith(f"{name} = "))
        return entry.removeprefix(f"{name} = ")

    def entries(self, button):
        """Return the entries of a button's menu. One in a submenu is "submenu: entry"."""
        (menu := self.button(button).menu()).aboutToShow.emit()
        found = {each.text().rstrip("…"): each for each in menu.actions() if each.text()}
        for title, action in list(found.items()):
            inner = action.menu().actions() if action.menu() else ()
            found |= {f"{title}: {each.text()}": each for each in inner}
        return found

    def exports(self):
        return self.entries("Export")

    def export(self, text):
        self.exports()[text].trigger()
        self.settle()

    def show(self, text):
        """Choose an entry of Show, and return the layers that it adds."""
        before = list(self.viewer.layers)
        self.entries("Show")[text].trigger()
        self.settle()
        return [layer for layer in self.viewer.layers if layer not in before]

    def run(self):
        """Press Run, and return the new layer or None."""
        before = list(self.viewer.layers)
        self.press("Run")
        added = [layer for layer in self.viewer.layers if layer not in before]
        assert len(added) <= 1
        return added[0] if added else None

    def drag(self, *points, settle=True):
        """Drag the mouse over the canvas, through points in the world's displayed axes."""
        canvas = self.canvas
        camera, middle = camera_of(self.viewer), np.array([canvas.height(), canvas.width()]) / 2
        kinds = [QEvent.Type.MouseMove] * (len(points) - 1)
        kinds = [QEvent.Type.MouseButtonPress, *kinds, QEvent.Type.MouseButtonRelease]
        for kind, point in zip(kinds, [*points, points[-1]], strict=True):
            y, x = middle + np.subtract(point, camera.center[-2:]) * camera.zoom
            button = Qt.MouseButton.NoButton if kind == QEvent.Type.MouseMove else LEFT
            held = Qt.MouseButton.NoButton if kind == QEvent.Type.MouseButtonRelease else LEFT
            at, keys = QPointF(x, y), Qt.KeyboardModifier.NoModifier
            event = QMouseEvent(kind, at, canvas.mapToGlobal(at), button, held, keys)
            QApplication.sendEvent(canvas, event)
            QTest.qWait(20)  # napari passes on only so many moves a second.
        if settle:
            self.settle()
