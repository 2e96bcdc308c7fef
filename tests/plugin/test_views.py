"""The Show menu, and what the status says of defects."""

import numpy as np
import pytest
from plugin.driver import HOLES, wrap
from qtpy.QtWidgets import QTableView

from napari_cyclic_inpaint.layers import hue_layer, lines_layer

Y, X = np.indices(HOLES.shape)
PAIR = wrap(np.arctan2(20.5 - Y, X - 20.5) - np.arctan2(40.5 - Y, X - 60.5))
DEGREES = np.degrees(PAIR) / 2 % 180


def test_a_bare_image_is_shown_as_hue_lines_and_defects(ui):
    light = ui.viewer.add_image(X / 80, name="retardance")
    image = ui.open(DEGREES, None, scale=(2, 2))
    light.scale = 2, 2
    (lines,), (defects,) = ui.show("Lines"), ui.show("Defects")
    assert np.array_equal(lines.data, lines_layer(image).data)
    found = dict(zip(defects.features["charge"], defects.data.tolist(), strict=True))
    assert found == {0.5: [20.5, 20.5], -0.5: [40.5, 60.5]}
    ui.show("Hue")
    hue, wheel = ui.show("Hue, as bright as: retardance")
    assert np.array_equal(hue.data, hue_layer(image, light).data)
    assert list(ui.viewer.layers) == [light, image, hue, wheel, lines, defects]
    assert (ui.widget.image.value, ui.offered("Mask")) == (image, ["None", "retardance"])


def test_a_doubled_angle_is_drawn_again_as_an_orientation(panel):
    image = panel.open(PAIR, None)
    panel.show("Lines")
    panel.show("Defects")
    lines, defects = panel.show("One period is half a turn")
    assert np.array_equal(lines.data, lines_layer(image, orientation=True).data)
    assert (sorted(defects.features["charge"]), len(panel.viewer.layers)) == ([-0.5, 0.5], 3)


def test_regions_go_to_naparis_table_and_the_users_labels_stay(ui):
    ui.open(np.where(Y % 2, 2.0, 178.0))
    ui.pick("Range", ", 0 to 180")
    cells = ui.viewer.add_labels(1 + (X >= 60), name="cells")
    ui.run()
    (regions,) = ui.show("Table of regions: cells")
    table = regions.features
    assert np.abs((table["mean"] + 90) % 180 - 90).max() < 0.5
    assert list(table["filled"]) == pytest.approx([HOLES.sum() / (64 * 60), 0])
    assert (cells.features.empty, ui.viewer.layers.selection.active) == (True, regions)
    (view,) = ui.in_view(QTableView, ui.viewer.window._qt_window)
    assert view.model().rowCount() == 2
    ui.viewer.window.remove_dock_widget(view.parent())


def test_denoising_tells_how_many_defects_it_left(panel):
    noisy = wrap(PAIR + np.random.default_rng(0).normal(0, 0.8, PAIR.shape))
    panel.open(noisy, None)
    before = len(panel.show("Defects")[0].data)
    panel.pick("Task", "Denoise")
    panel.run()
    assert f"Defects: {before} before, 2 after." in panel.status


def test_a_figure_shows_nothing_of_an_earlier_image(ui):
    ui.open(PAIR, None, name="earlier")
    earlier = [*ui.show("Hue"), *ui.show("Lines")]
    ui.open(np.where(X < 9, -1, DEGREES), None, colormap="twilight")
    ui.type("No-data", "-1")
    ui.show("Hue")
    assert not any(layer.visible for layer in earlier)
    assert not ui.viewer.export_figure(scale_factor=1, flash=False)[30, 4, :3].any()
