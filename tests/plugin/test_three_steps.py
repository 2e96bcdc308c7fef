"""Choose the image, paint, Run."""

import numpy as np
import pytest
from magicgui.widgets import ComboBox, PushButton
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, PLUGIN, TRUTH, gap
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtGui import QWheelEvent
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QScrollArea,
    QScrollBar,
)

from napari_cyclic_inpaint import samples

NARROW = (TRUTH + np.pi) / (2 * np.pi) * 0.7 + 0.2


def test_a_painted_stroke_is_repaired(ui):
    data = DAMAGED.copy()
    image = ui.open(data, None, scale=(0.5, 0.5), translate=(10, -4), rotate=15)
    assert ui.widget.image.value is image
    ui.press("Paint")
    mask = ui.widget.mask.value
    assert (mask.mode, ui.viewer.layers.selection.active) == ("paint", mask)
    mask.brush_size = 10
    ui.drag(*(image.data_to_world((30, x)) for x in (37, 40, 43)))
    painted = mask.data != 0
    assert painted[HOLES].all()
    result = ui.run()
    assert gap(result.data, TRUTH) < 0.1
    assert np.array_equal(result.data[~painted], DAMAGED[~painted])
    assert np.array_equal(data, DAMAGED)
    assert np.allclose(result.data_to_world((7, 9)), image.data_to_world((7, 9)))
    assert list(ui.viewer.layers) == [image, result, mask]
    assert f"Filled {painted.sum()} pixels" in ui.status


def test_the_public_controls_are_magicgui_widgets(panel):
    first, second = panel.open(), panel.open(TRUTH, ~HOLES)
    assert isinstance(panel.widget.image, ComboBox)
    assert isinstance(panel.widget.run, PushButton)
    assert panel.widget.image.value is second
    panel.widget.image.value, panel.widget.mask.value = first, panel.viewer.layers[-1]
    assert (panel.value("Image"), panel.value("Mask")) == (first.name, panel.viewer.layers[-1].name)


def test_choices_follow_their_layers(ui):
    first, second = ui.open(), ui.open(TRUTH[:9], None, name="other")
    ui.widget.image.value = first
    first.name = "renamed"
    assert (ui.widget.image.value, ui.widget.image.current_choice) == (first, "renamed")
    ui.viewer.layers.remove(first)
    assert (ui.widget.image.value, ui.widget.mask.value) == (second, None)
    ui.viewer.layers.clear()
    assert ui.run() is None
    assert "Open an image" in ui.status


def test_the_range_is_guessed_and_put_in_words(panel):
    panel.open(np.degrees(DAMAGED) % 360)
    assert panel.value("Range") == "Found: degrees, 0 to 360"
    panel.pick("Range", "radians, 0 to 2π")
    assert "looks like degrees" in panel.note("Range note")


def test_an_unclear_range_is_asked_for(panel):
    panel.open(NARROW)
    assert "turns, 0 to 1" in panel.note("Range note")
    assert panel.run() is None
    assert "Range" in panel.status
    panel.pick("Range", "turns, 0 to 1")
    assert tuple(panel.run().contrast_limits) == (0, 1)


def test_a_range_can_be_typed(panel):
    panel.open(TRUTH / np.pi * 28)
    panel.pick("Range", "Custom")
    panel.type("From, to", "-28")
    panel.type("From, to", "twenty", 1)
    assert panel.run() is None
    assert "end must be a number" in panel.status
    panel.type("From, to", "-30", 1)
    assert panel.run() is None
    assert panel.status.startswith("Range must be")
    panel.type("From, to", "28", 1)
    assert gap(panel.run().data, TRUTH / np.pi * 28, 56) < 0.1


def test_every_control_has_a_tooltip(panel):
    kinds = (QAbstractButton, QAbstractSlider, QComboBox, QLineEdit)
    found = [each for kind in kinds for each in panel.widget.native.findChildren(kind)]
    controls = [each for each in found if not isinstance(each, QScrollBar)]
    assert 30 < len(controls) < 60
    for control in controls:  # Qt shows the tooltip of a compound control for its parts.
        parent = control.parent()
        assert control.toolTip() or parent.toolTip() or parent.parent().toolTip(), control


@pytest.mark.parametrize(
    ("task", "method"), [("Denoise", "Fast"), ("Denoise", "CPPA"), ("Flatten and unwrap", "Fast")]
)
def test_it_fits_a_laptop_with_a_stack_a_result_and_any_section_open(ui, task, method):
    ui.open(DAMAGED_STACK, name="a_very_long_name_" * 20)
    ui.pick("Method", "Fast")
    ui.run()
    assert len(ui.in_view(QAbstractButton) + ui.in_view(QComboBox)) <= 17
    ui.pick("Task", task)  # This adds rows and a warning.
    ui.pick("Method", method)
    for theme, heading in (("dark", "More mask tools"), ("light", "Advanced"), ("dark", "Details")):
        ui.viewer.theme = theme
        ui.unfold(heading)
        ui.settle()
        (area,) = ui.in_view(QScrollArea)
        assert area.verticalScrollBar().maximum() == 0
        body = area.widget()
        assert body.heightForWidth(body.width()) + 10 <= area.height()  # Room for another napari.
        assert body.width() <= area.width() < 400
        for control in ui.in_view(QAbstractButton):
            assert control.fontMetrics().horizontalAdvance(control.text()) < control.width()
    assert ui.viewer.window.geometry()[3] <= ui.LAPTOP[1]


def test_the_wheel_changes_nothing_that_it_passes(ui):
    ui.open(DAMAGED_STACK)
    ui.pick("Task", "Denoise")
    controls = ui.in_view(kinds := (QComboBox, QAbstractSlider, QAbstractSpinBox))
    ui.unfold("More mask tools")
    controls += ui.in_view(kinds)
    assert len(controls) > 10
    for control in controls:
        read = control.currentText if isinstance(control, QComboBox) else control.value
        before, at = read(), QPointF(control.rect().center())
        keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
        control.setFocus()  # A menu keeps the focus once it has been used.
        for turn in (-120, 120):
            wheel = QWheelEvent(at, at, QPoint(), QPoint(0, turn), *keys, False)
            QApplication.sendEvent(control, wheel)
            assert read() == before


def test_choosing_a_range_keeps_the_hint_about_nodata(ui):
    ui.open(np.where(HOLES, -9999, TRUTH), None)
    ui.pick("Range", "-π to π")
    assert "If -9999 means no data" in ui.note("Range note")
    ui.type("No-data", "-9999")
    assert not ui.note("Range note")


@pytest.mark.parametrize("name", ["cell_phase", "stained_tissue", "blocks", "vortex"])
def test_each_sample_is_repaired_with_one_click(ui, name):
    ui.viewer.open_sample(PLUGIN, name)
    truth, damaged, holes, value_range = getattr(samples, name)()

    def error(image):
        difference = image[holes].astype(float) - truth[holes]
        return np.abs(np.angle(np.exp(1j * difference)) if value_range else difference).mean()

    assert error(ui.run().data) < error(damaged) / 3
