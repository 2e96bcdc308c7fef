"""What happens after Run: comparing, painting on, and saving or copying the selected result."""

import threading

import dask.array as da
import numpy as np
import pytest
import tifffile
from PIL import Image as Picture
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, PLUGIN, RADIANS, STACK, TRUTH, gap
from qtpy.QtWidgets import QApplication
from scipy import ndimage

from napari_cyclic_inpaint.layers import inpaint_layer
from napari_cyclic_inpaint.plugin.model import masking
from napari_cyclic_inpaint.stacks.tiles.tile_solver import TileSolver


def copied_layer(ui):
    ui.export("Copy as Python")
    exec(QApplication.clipboard().text(), {})
    return ui.viewer.layers[-1]


def test_saving_and_copying_follow_the_selected_result(ui, answer, tmp_path):
    ui.open()
    first = ui.run()
    ui.open(DAMAGED_STACK[2], name="next")
    second = ui.run()
    assert second.name in ui.note("Result")
    ui.select(first)
    answer(tmp_path / "a.npy")
    ui.export("Save the result")
    assert np.array_equal(np.load(tmp_path / "a.npy"), first.data)
    answer(tmp_path)
    ui.export("Copy as command")
    assert "phase filled.ome.tif" in QApplication.clipboard().text()
    again = copied_layer(ui)
    assert np.array_equal(again.data, first.data)
    for layer in (again, first):
        ui.viewer.layers.remove(layer)
    ui.settle()
    assert (ui.value("Image"), ui.shows("Export")) == ("phase", False)
    ui.select(second)
    answer(tmp_path / "a.npy")
    ui.export("Save the result")
    assert np.array_equal(np.load(tmp_path / "a.npy"), second.data)


def test_a_scripts_result_can_be_saved(panel, answer, tmp_path):
    result = panel.viewer.add_layer(inpaint_layer(panel.open(np.where(HOLES, np.nan, TRUTH), None)))
    answer(tmp_path / "a.npy")
    panel.export("Save the result")
    assert np.array_equal(np.load(tmp_path / "a.npy"), result.data)


@pytest.mark.parametrize("change", ["paint", "remove"])
def test_copied_code_makes_the_result_whatever_became_of_its_mask(ui, change):
    image = ui.open()
    result, mask = ui.run(), ui.widget.mask.value
    mask.paint((9, 9), 1) if change == "paint" else ui.viewer.layers.remove(mask)
    for _ in range(2):  # The second time, the layer that holds the old mask is there already.
        assert np.array_equal(copied_layer(ui).data, result.data)
        ui.select(result)
    assert [layer.name for layer in ui.viewer.layers].count("phase filled mask") == 1
    assert len(ui.viewer.layers) == 5 + (change == "paint")
    ui.select(image)
    assert ui.widget.mask.value is (mask if change == "paint" else None)


def test_save_as_honours_png(panel, answer, tmp_path):
    panel.open()
    panel.run()
    answer(tmp_path / "a.PNG", "TIFF (*.tif *.tiff *.btf)")
    panel.export("Save the result")
    assert "PNG" in panel.status
    assert (panel.alarmed, list(tmp_path.iterdir())) == (True, [])
    panel.open((np.round(DAMAGED / np.pi * 128) % 256).astype(np.uint8))
    result = panel.run()
    panel.export("Save the result")
    assert np.array_equal(Picture.open(tmp_path / "a.PNG"), result.data)


@pytest.mark.parametrize("damage", [DAMAGED, np.nan])
def test_before_and_after_differ_in_the_repaired_pixels_alone(ui, damage):
    image = ui.open(np.where(HOLES, damage, TRUTH))
    ui.widget.mask.value.visible = False
    result, layers = ui.run(), list(ui.viewer.layers)

    def seen():
        picture = ui.viewer.export_figure(scale_factor=1, flash=False)[..., :3].astype(int)
        return ndimage.zoom(picture, [*np.divide(HOLES.shape, picture.shape[:2]), 1], order=0)

    after = seen()
    ui.press("Before")
    changed = np.abs(seen() - after).max(axis=-1) > 2
    assert changed[HOLES].mean() > 0.8
    assert not changed[~ndimage.binary_dilation(HOLES, iterations=2)].any()
    assert (ui.widget.image.value, image.colormap.name) == (image, "gray")
    ui.press("Before")
    assert (list(ui.viewer.layers), ui.viewer.layers.selection.active) == (layers, result)


def test_before_goes_with_its_result(ui):
    ui.open(da.from_array(DAMAGED_STACK), contrast_limits=RADIANS)
    result = ui.run()
    ui.press("Before")
    assert np.array_equal(np.asarray(ui.viewer.layers[-1].data), DAMAGED_STACK)
    ui.viewer.layers.remove(result)
    ui.settle()
    assert len(ui.viewer.layers) == 2


def test_the_brush_stays_in_hand_after_run(ui):
    ui.open(holes=None)
    ui.press("Paint")
    mask = ui.widget.mask.value
    mask.brush_size = 12
    ui.drag((9, 9), (9, 10))
    ui.run()
    assert (ui.viewer.layers[-1], mask.mode, mask.opacity) == (mask, "paint", masking.FADED)
    ui.drag((30, 40), (30, 41))
    assert gap(ui.preview.data, TRUTH) < 0.1
    ui.press("Live preview")
    assert mask.opacity > masking.FADED


def test_a_lazy_result_shows_that_it_is_computing(ui, monkeypatch):
    ui.open(da.from_array(DAMAGED_STACK, (1, -1, -1)), contrast_limits=RADIANS)
    result = ui.run()
    ui.wait(lambda: not ui.note("Activity"))
    repair, go_on = TileSolver.repair, threading.Event()
    monkeypatch.setattr(TileSolver, "repair", lambda *a: go_on.wait(60) and repair(*a))
    ui.viewer.dims.set_current_step(0, 3)
    ui.wait(lambda: "Computing" in ui.note("Activity"))
    go_on.set()
    ui.wait(lambda: not ui.note("Activity"))
    assert gap(result.get_value((3, 30, 40)), STACK[3, 30, 40]) < 0.1


def test_save_as_keeps_georeferencing_or_says_that_it_cannot(panel, answer, tmp_path):
    tags = [(33550, "d", 3, (30, 30, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0))]
    tags += [(34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32614)), (42113, "s", 0, "-9999")]
    tifffile.imwrite(tmp_path / "in.tif", np.where(HOLES, -9999, TRUTH), extratags=tags)
    panel.viewer.open(tmp_path / "in.tif", plugin=PLUGIN)
    panel.widget.image.value = panel.run()
    panel.pick("Task", "Unwrap")
    result = panel.run()
    for name, is_lost in (("a.tif", False), ("a.zarr", True)):
        answer(tmp_path / name)
        panel.export("Save the result")
        assert ("georeferencing" in panel.status) == is_lost
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert np.array_equal(tiff.asarray(), result.data)
        assert all(tiff.pages[0].tags[code].value == value for code, _, _, value in tags)
