"""From one result to the next: what Run starts from, what shows, what is saved and what is kept."""

import os

import nibabel
import numpy as np
import pytest
import tifffile
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, NOISY, PLUGIN, TRUTH, Driver, wrap

from napari_cyclic_inpaint import error_map
from napari_cyclic_inpaint.files.opening import open_image
from napari_cyclic_inpaint.files.settings_file import Provenance
from napari_cyclic_inpaint.layers.layer_metadata import recipe

Y, X = np.indices(TRUTH.shape)
OUTSIDE = np.hypot(Y - 32, X - 40) > 28


def test_continue_takes_along_the_range_nodata_and_kept_outside(ui):
    image = ui.open(np.where(OUTSIDE, -99, NOISY / np.pi * 28), None)
    ui.pick("Range", "Custom")
    ui.type("From, to", "-28")
    ui.type("From, to", "28", 1)
    ui.type("No-data", "-99")
    ui.unfold("More mask tools")
    ui.pick("Outside", "Leave all")
    ui.pick("Task", "Denoise")
    ui.pick("Method", "Fast")
    denoised = ui.run()
    assert (ui.widget.image.value, ui.warnings) == (image, "")
    ui.pick("Task", "Unwrap")
    assert ui.warnings.startswith("Run starts from 'phase'. To go on from 'phase denoised'")
    ui.press("Continue")
    assert (ui.widget.image.value, ui.warnings, ui.shows("Continue")) == (denoised, "", False)
    height = ui.run().data
    assert np.array_equal(np.isnan(height) | (height == -99), OUTSIDE)
    assert np.abs(wrap((height - denoised.data) / 28 * np.pi))[~OUTSIDE].max() < 1e-4
    assert np.ptp(height[~OUTSIDE]) > 2 * 56


def test_the_image_follows_the_users_selection_and_not_naparis(ui):
    layers = ui.viewer.layers
    ui.pick("Method", "Fast")
    first, second = ui.open(), ui.open(name="next")
    coherence = ui.viewer.add_image(np.cos(TRUTH) ** 2, name="coherence")
    ui.select(first)
    older, newer = ui.run(), ui.run()
    ui.press("Before")  # This gives the selection back to the result.
    ui.press("Before")
    layers.remove_selected()
    ui.settle()
    assert (newer in layers, layers.selection.active, ui.value("Image")) == (False, older, "phase")
    for layer, chosen in ((coherence, first), (second, second), (older, older), (first, first)):
        ui.select(layer)
        assert ui.widget.image.value is chosen
    assert ui.value("Mask") == "holes"
    mask = ui.widget.mask.value
    ui.select(older)  # To set its contrast, say, and then go back to painting.
    ui.select(mask)
    assert (ui.widget.image.value, ui.widget.mask.value) == (first, mask)


def test_neither_an_older_result_nor_another_image_shows_through_nan(ui):
    ui.open(TRUTH, None, name="other")
    ui.open(np.where(OUTSIDE | HOLES, np.nan, DAMAGED_STACK), None)
    ui.pick("Method", "Fast")

    def is_corner_black():
        return not ui.viewer.export_figure(scale_factor=1, flash=False)[3, 3, :3].any()

    ui.unfold("More mask tools")
    ui.pick("Outside", "Fill it")
    older = ui.run()
    assert not is_corner_black()
    ui.pick("Outside", "Leave all")
    for stack, is_superseded in (("This plane", False), ("Separate planes", True)):
        ui.pick("Stack", stack)
        ui.run()
        assert is_corner_black()
        assert older.visible != is_superseded


def test_saving_tells_when_the_screen_is_newer_than_the_result(ui, answer, tmp_path):
    ui.open(holes=None)
    ui.pick("Method", "Fast")
    ui.press("Paint")
    mask = ui.widget.mask.value
    ui.drag((30, 40), (30, 41))
    ui.run()
    answer(tmp_path / "a.tif")
    ui.drag((9, 9), (9, 10))
    assert "Press Run" in ui.status
    ui.export("Save the result")
    assert (ui.alarmed, "lacks the changes to the mask" in ui.status) == (True, True)
    mask.undo()
    ui.export("Save the result")
    assert ui.status == "Saved a.tif."
    ui.pick("Task", "Denoise")
    ui.export("Save the result")
    assert "not the preview" in ui.status


def test_export_saves_result_mask_and_errors_as_the_file_lies(ui, answer, tmp_path):
    affine = np.array([[0, -2, 0, 9], [1.5, 0, 0, -7], [0, 0, 3, 4], [0, 0, 0, 1]])
    stored = wrap(DAMAGED_STACK + (NOISY - TRUTH)).T.astype(np.float32)
    nibabel.save(nibabel.Nifti1Image(stored, affine), tmp_path / "in.nii")
    (image,) = ui.viewer.open(tmp_path / "in.nii", plugin=PLUGIN)
    holes = np.broadcast_to(HOLES, DAMAGED_STACK.shape)
    ui.viewer.add_labels(
        holes.copy(), name="holes", scale=image.scale, translate=image.translate, units=image.units
    )
    ui.pick("Stack", "Separate planes")
    result = ui.run()
    ui.show("Error map")
    errors = ui.viewer.layers[-1]
    for entry, shown in (
        ("the result", result.data),
        ("its mask", holes),
        ("its error map", errors.data),
    ):
        answer(path := tmp_path / f"{entry}.nii")
        ui.export(f"Save {entry}")
        saved = nibabel.load(path)
        assert np.array_equal(saved.affine, affine), ui.status
        assert np.array_equal(saved.get_fdata().T, np.asarray(shown))


def test_selecting_an_error_map_turns_to_its_result(ui, answer, tmp_path):
    noisy = np.where(HOLES, np.nan, NOISY)
    ui.open(noisy, None)
    ui.run()
    assert "Save its mask" not in ui.exports()
    answer(tmp_path / "a.npy")
    ui.export("Save its error map")  # It need not be shown for that.
    assert np.load(tmp_path / "a.npy") == pytest.approx(error_map(noisy))
    ui.show("Error map")
    errors = ui.viewer.layers[-1]
    ui.open(name="next")
    ui.run()
    ui.select(errors)
    assert (ui.note("Result"), ui.entries("Show")["Error map"].isChecked()) == (
        "phase filled",
        True,
    )


def test_choices_and_reports_outlast_the_widget(ui):
    image = ui.open(np.where(OUTSIDE, -99, DAMAGED))
    ui.pick("Range", "-π to π")
    ui.type("No-data", "-99")
    ui.run()
    said = ui.status, ui.details
    ui.close()
    ui.viewer.layers.selection.active = image
    again = Driver(ui.viewer)
    try:
        shown = [again.value(label) for label in ("Range", "No-data", "Mask")]
        assert shown == ["radians, -π to π", "-99", "holes"]
        assert (again.status, again.details) == said
        assert "Copy as Python" in again.exports()
        again.press("Before")
        assert ui.viewer.layers[-1].name == "phase before"
    finally:
        again.close()


@pytest.mark.parametrize("task", ["Fill holes", "Denoise", "Unwrap"])
def test_after_continue_the_mask_and_errors_are_those_of_all_steps(panel, answer, tmp_path, task):
    panel.open(NOISY)
    panel.run()
    panel.press("Continue")
    later = (np.hypot(Y - 9, X - 9) < 3) & (task == "Fill holes")
    if later.any():
        panel.viewer.add_labels(later, name="more holes")
    panel.pick("Task", task)
    panel.run()
    for entry in ("mask", "error map"):
        answer(path := tmp_path / f"{entry}.npy")
        panel.export(f"Save its {entry}")
        assert np.array_equal(np.load(path) > 0, HOLES | later)
    assert np.load(path)[HOLES] == pytest.approx(error_map(NOISY, HOLES)[HOLES])
    answer(path := tmp_path / "result.tif")
    panel.export("Save the result")
    (first,) = Provenance.from_json(open_image(path).provenance).earlier
    assert first.options == recipe(panel.widget.image.value)


def test_two_repaired_channels_are_saved_into_one_file(panel, answer, tmp_path):
    channels = np.stack([np.where(HOLES, np.nan, x) for x in (TRUTH, 50 + X, 9 + Y)])
    tifffile.imwrite(
        tmp_path / "in.tif", np.float32(channels), imagej=True, metadata={"axes": "CYX"}
    )
    layers = sorted(panel.viewer.open(tmp_path / "in.tif", plugin=PLUGIN), key=lambda x: x.name)
    results = []
    for layer in layers[:2]:
        panel.widget.image.value = layer
        panel.settle()
        results.append(panel.run().data)
    answer(tmp_path / "out.tif")
    panel.export("Save the result")
    assert "with 'in channel 0 filled'" in panel.status
    saved = tifffile.imread(tmp_path / "out.tif")
    assert np.array_equal(saved, [*results, channels[2]], equal_nan=True)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes.")
@pytest.mark.parametrize("private", ["in.tif", "mask.tif"])
def test_no_export_is_more_readable_than_an_input_of_any_step(panel, answer, tmp_path, private):
    for name, data in (("in.tif", NOISY), ("mask.tif", HOLES.astype(np.uint8))):
        tifffile.imwrite(tmp_path / name, data)
        (tmp_path / name).chmod(0o600 if name == private else 0o644)
        panel.viewer.open(tmp_path / name, plugin="napari")
    panel.settle()
    panel.run()
    panel.press("Continue")
    panel.pick("Task", "Unwrap")
    panel.run()
    for entry in ("the result", "its mask", "its error map"):
        answer(path := tmp_path / f"{entry}.tif")
        panel.export(f"Save {entry}")
        assert path.stat().st_mode & 0o077 == 0
