"""What the widget says of a result, and the ways to make it again."""

import json
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, RADIANS, STACK, gap, wrap
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QLabel, QMessageBox

from napari_cyclic_inpaint import samples
from napari_cyclic_inpaint.layers import layer_repair

AWKWARD = '-<b>it\'s</b> "$(x)" `y` \\ é*'
NOISY = wrap(DAMAGED_STACK + np.random.default_rng(0).normal(0, 0.2, STACK.shape))


def test_it_says_what_was_chosen_and_the_error_in_the_images_unit(panel):
    panel.open(np.degrees(NOISY[0]))
    provenance = panel.run().metadata["cyclic_inpaint"]
    said = float(panel.status.split("Expected error: ")[1].split("°")[0])
    assert said == pytest.approx(provenance["expected_error"], rel=0.05)
    assert 3 < said < 30
    assert "degrees, -180 to 180" in panel.details
    panel.unfold("Advanced")
    assert panel.parameter("cycles") == str(provenance["recipe"]["settings"]["cycles"])


def test_saved_settings_give_the_same_pixels(panel, answer, tmp_path):
    panel.open(NOISY[0] * 10)
    panel.pick("Range", "Custom")
    panel.type("From, to", str(-10 * np.pi))
    panel.type("From, to", str(10 * np.pi), 1)
    panel.pick("Task", "Denoise")
    panel.dial("Strength", 1.7)
    first, path = panel.run(), tmp_path / "mine.json"
    panel.press("Advanced")
    answer(tmp_path / "mine")
    panel.press("Save settings")
    assert json.loads(path.read_text())["settings"] is not None
    path.write_text(path.read_text(), encoding="utf-16", newline="\r\n")
    panel.dial("Strength", 1)
    panel.pick("Task", "Fill")
    panel.pick_first("Range")
    answer(path)
    panel.press("Load settings")
    assert np.array_equal(panel.run().data, first.data)


def test_a_bad_settings_file_is_named_and_changes_nothing(panel, settings_file):
    settings_file(panel, '{"noisy": true, "<i>colour": 1}')
    assert "'<i>colour'" in panel.status
    (status,) = (each for each in panel.in_view(QLabel) if each.text() == panel.status)
    assert status.textFormat() == Qt.TextFormat.PlainText
    assert panel.value("Task") == "Fill holes"


@pytest.mark.parametrize("case", ["plane", "weights", "colour"])
def test_copy_as_python_makes_the_same_layer(ui, case):
    if case == "colour":
        ui.open(samples.stained_tissue().truth[:64, :80], name=AWKWARD)
        ui.pick("Colour", "LCh")
    else:
        ui.open(NOISY, name=AWKWARD, scale=(1, 2, 1))
        ui.pick("Stack", "This plane" if case == "plane" else "volume")
    if case == "weights":
        ui.viewer.add_image(1 + np.cos(STACK) / 2, name="coherence")
        ui.pick("Task", "Denoise")
        ui.pick("Weights", "coherence")
    result = ui.run()
    ui.export("Copy as Python")
    exec(QApplication.clipboard().text(), {})
    again = ui.viewer.layers[-1]
    assert again is not result
    assert np.array_equal(again.data, result.data)
    assert np.array_equal(again.translate, result.translate)


def test_save_as_streams_a_lazy_result_with_its_calibration(ui, answer, tmp_path):
    place = {"scale": (2, 0.5, 0.5), "units": ("um",) * 3, "axis_labels": "zyx"}
    ui.open(da.from_array(DAMAGED_STACK), None, contrast_limits=RADIANS, **place)
    ui.viewer.add_labels(HOLES.astype(np.uint8), name="holes", scale=(0.5, 0.5), units=("um", "um"))
    ui.run()
    for kind in ("OME-Zarr (*.zarr)", "OME-TIFF (*.tif *.tiff)"):
        answer(tmp_path / "out", kind)
        ui.export("Save the result")
        assert ui.status.startswith("Saved")
    store = zarr.open_group(tmp_path / "out.ome.zarr", mode="r")
    assert gap(store["0"][:], STACK) < 0.1
    assert "[2.0, 0.5, 0.5]" in json.dumps(store.attrs.asdict())
    with tifffile.TiffFile(tmp_path / "out.ome.tif") as tiff:
        assert np.array_equal(tiff.asarray(), store["0"][:])
        assert 'PhysicalSizeX="0.5"' in tiff.ome_metadata


def test_save_as_replaces_nothing_unasked_and_never_an_input(panel, answer, tmp_path, monkeypatch):
    source = tmp_path / "phase.ome.tif"
    tifffile.imwrite(source, np.where(HOLES, np.nan, DAMAGED))
    before = source.read_bytes()
    panel.viewer.open(source, plugin="napari")
    panel.run()
    answer(tmp_path / "phase")
    for reply, words in (("No", "Filled"), ("Yes", "Choose another name")):
        monkeypatch.setattr(
            QMessageBox, "question", lambda *_, r=reply: QMessageBox.StandardButton[r]
        )
        panel.export("Save the result")
        assert words in panel.status
    assert source.read_bytes() == before


def test_the_error_in_holes_is_told_apart_and_may_be_unknown(panel, monkeypatch):
    panel.open(NOISY[0])
    panel.pick("Task", "Denoise")
    record = panel.run().metadata["cyclic_inpaint"]
    known, filled = (f"{record[k]:.2g} rad" for k in ("expected_error", "expected_fill_error"))
    assert panel.status == f"Denoised. Expected error: {known}; in holes {filled}."
    prepare = layer_repair.prepare
    monkeypatch.setattr(
        layer_repair, "prepare", lambda *a, **k: replace(prepare(*a, **k), expected_error=None)
    )
    panel.pick("Task", "Fill")
    panel.run()
    assert panel.status.endswith("Expected error: unknown.")
