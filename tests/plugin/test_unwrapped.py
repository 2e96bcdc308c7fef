"""The task Unwrap, and the error map."""

import shlex

import dask.array as da
import numpy as np
import pytest
import tifffile
from napari.layers import Image
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, NOISY, PLUGIN, RADIANS, STACK, TRUTH, wrap
from qtpy.QtWidgets import QApplication
from typer.testing import CliRunner

from napari_cyclic_inpaint import error_map, samples, unwrap
from napari_cyclic_inpaint.cli.app import app
from napari_cyclic_inpaint.layers import inpaint_layer, layer_repair
from napari_cyclic_inpaint.stacks.tiles.tile_solver import TileSolver


def unwrapped(ui):
    ui.pick("Task", "Unwrap")
    return ui.run()


def tick_errors(ui):
    ui.show("Error map")
    return ui.viewer.layers[-1]


def command(words):
    done = CliRunner().invoke(app, words)
    assert done.exit_code == 0, done.output


def test_unwrapping_needs_no_mask_and_its_result_is_linear(ui, answer, tmp_path):
    ui.open(TRUTH, None, colormap="twilight")
    result = unwrapped(ui)
    assert np.allclose(np.diff(result.data), 0.21, atol=1e-4)
    assert (result.name, result.colormap.name) == ("phase unwrapped", "viridis")
    assert np.allclose(result.contrast_limits, (result.data.min(), result.data.max()))
    assert ui.status.startswith("Unwrapped.")
    ui.press("Before")
    assert np.allclose(ui.viewer.layers[-1].contrast_limits, RADIANS)
    answer(tmp_path / "a.tif")
    ui.export("Save the result")
    (reopened,) = ui.viewer.open(tmp_path / "a.tif", plugin=PLUGIN)
    assert np.ptp(reopened.contrast_limits) > 20
    for layer in (reopened, result):
        ui.widget.image.value = layer
        ui.settle()
        assert "linear" in ui.value("Range")
        assert ui.run() is None
        assert "never wrap" in ui.status


@pytest.mark.parametrize("task", ["Unwrap", "Denoise and unwrap"])
def test_it_is_said_in_view_when_nothing_was_unwrapped(panel, task):
    y, x = np.indices(HOLES.shape)
    panel.open(1000 + 0.5 * x + 0.3 * y + np.random.default_rng(0).normal(0, 0.2, x.shape))
    panel.pick("Task", task)
    assert panel.run() is not None
    assert "Nothing was unwrapped" in panel.warnings


@pytest.mark.parametrize(("planes", "lost"), [(4, False), (40, False), (4, True), (40, True)])
def test_a_lazy_stack_without_holes_is_not_just_called_filled(panel, planes, lost):
    stack = np.stack([np.where(HOLES & lost, np.nan, TRUTH)] * planes)
    panel.open(da.from_array(stack, chunks=(1, -1, -1)), None)
    was_searched_whole = planes == 4
    assert (panel.run() is None) == (was_searched_whole and not lost)
    assert ("Nothing is painted" in panel.status + panel.warnings) != lost


def test_copies_and_the_settings_file_unwrap_too(ui, settings_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", np.where(HOLES, np.nan, TRUTH))
    ui.viewer.open(tmp_path / "in.tif", plugin=PLUGIN)
    result = unwrapped(ui)
    assert settings_file(ui)["unwrap"]
    ui.export("Copy as command")
    command(shlex.split(QApplication.clipboard().text())[1:])
    assert np.array_equal(tifffile.imread("in unwrapped.tif"), result.data)
    ui.export("Copy as Python")
    exec(QApplication.clipboard().text(), {})
    assert ui.viewer.layers[-1] is not result
    assert np.array_equal(ui.viewer.layers[-1].data, result.data)


def test_denoising_and_unwrapping_go_together_also_in_the_command(panel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", NOISY)
    panel.viewer.open(tmp_path / "in.tif", plugin=PLUGIN)
    panel.pick("Task", "Denoise and unwrap")
    result = panel.run()
    assert np.abs(np.diff(result.data) - 0.21).mean() < 0.05
    assert panel.status.startswith("Denoised and unwrapped.")
    assert "Error map" not in panel.entries("Show")
    panel.export("Copy as command")
    words = shlex.split(QApplication.clipboard().text())[1:]
    assert (words[0], "--denoise" in words) == ("unwrap", True)
    command(words)
    assert np.array_equal(tifffile.imread("in unwrapped.tif"), result.data)


def test_one_plane_of_a_pyramid_of_grey_rgb_is_unwrapped(panel):
    codes = (np.round(STACK / np.pi * 128) % 256).astype(np.uint8)
    grey = np.stack([codes] * 3, axis=-1)
    panel.open([grey, grey[:, ::2, ::2]], None, multiscale=True, rgb=True)
    panel.viewer.dims.set_current_step(0, 2)
    panel.pick("Stack", "This plane")
    result = unwrapped(panel)
    assert (result.rgb, result.translate[0]) == (False, 2)
    assert np.array_equal(result.data[0][0], unwrap(codes[2]))
    assert np.array_equal(result.data[1], result.data[0][:, ::2, ::2])


def test_the_levels_of_a_large_lazy_pyramid_agree(panel, monkeypatch):
    monkeypatch.setattr(layer_repair, "LARGE_PLANE", 100)
    stack = da.from_array(STACK, (1, -1, -1))
    image = panel.open([stack, stack[:, ::16, ::16]], None, contrast_limits=RADIANS)
    fine, coarse = inpaint_layer(image, unwrap=True).data
    assert np.array_equal(coarse.compute(), fine.compute()[:, ::16, ::16])


def test_planes_a_period_apart_are_named_with_the_cure(ui):
    ui.open(wrap(TRUTH + np.arange(8)[:, None, None]), None)
    unwrapped(ui)
    assert "hoose 'A movie'" in ui.warnings
    ui.pick("Stack", "A movie")
    assert np.allclose(np.diff(ui.run().data, axis=0), 1, atol=1e-3)
    assert not ui.warnings


def test_a_huge_lazy_plane_is_unwrapped_without_being_loaded(cut, monkeypatch):
    cut()
    monkeypatch.setattr(layer_repair, "LARGE_PLANE", 100)
    monkeypatch.setattr(layer_repair, "SAMPLED_TILES", 2)
    height = np.add.outer(0.13 * np.arange(200), 0.21 * np.arange(400))
    image = Image(da.from_array(wrap(height), 100), contrast_limits=RADIANS)
    result = inpaint_layer(image, weights=np.ones(height.shape), unwrap=True, method="fast")
    assert isinstance(result.data, da.Array)
    assert np.ptp(result.contrast_limits) == pytest.approx(np.ptp(height))


def test_colour_is_not_offered_unwrapping(ui):
    phase = ui.open(TRUTH, None)
    ui.pick("Task", "Unwrap")
    ui.open(samples.stained_tissue().truth[:64, :80])
    assert (ui.value("Task"), ui.offered("Task")) == ("Fill holes", ["Fill holes", "Denoise"])
    assert ui.run().rgb
    ui.select(phase)
    assert ui.value("Task") == "Unwrap"


def test_a_lazy_stack_and_its_errors_stay_lazy(ui):
    stack = da.broadcast_to(da.from_array(DAMAGED), (3000, *TRUTH.shape), chunks=(1, 64, 80))
    ui.open(stack, contrast_limits=RADIANS)
    result, errors = unwrapped(ui), tick_errors(ui)
    assert np.ptp(result.contrast_limits) == pytest.approx(0.21 * 79 + 0.13 * 63, abs=0.01)
    assert isinstance(result.data, da.Array)
    assert isinstance(errors.data, da.Array)
    assert np.array_equal(errors.data[2000].compute() > 0, HOLES)


def test_the_error_map_lies_on_the_result_and_is_no_image_or_mask(ui, monkeypatch):
    noisy = np.where(HOLES, np.nan, NOISY)
    expected, image = error_map(noisy), ui.open(noisy, None, scale=(2, 2), translate=(3, 4))
    result = ui.run()
    before = ui.viewer.export_figure(scale_factor=1, flash=False)
    monkeypatch.setattr(TileSolver, "repair", None)  # Nothing is filled again.
    errors = tick_errors(ui)
    assert np.allclose(errors.data, expected)
    assert np.array_equal(errors.extent.world, result.extent.world)
    changed = (ui.viewer.export_figure(scale_factor=1, flash=False) != before).any(axis=-1)
    assert changed.mean() == pytest.approx(HOLES.mean(), rel=0.2)
    assert (ui.widget.image.value, ui.widget.mask.value) == (image, None)
    assert tick_errors(ui) is result
    tick_errors(ui)
    for layer in (result, image):
        ui.viewer.layers.remove(layer)
    assert ui.widget.image.value is None


def test_a_pyramid_gets_a_pyramid_of_errors(panel):
    panel.open([DAMAGED_STACK, DAMAGED_STACK[:, ::2, ::2]], multiscale=True)
    panel.run()
    assert np.array_equal(tick_errors(panel).data[1][3] > 0, HOLES[::2, ::2])


def test_the_commands_error_map_opens_as_one(panel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", np.where(HOLES, np.nan, NOISY))
    command(["fill", "in.tif", "-o", "out.tif", "--error-map", "map.tif"])
    image, errors = (panel.viewer.open(name, plugin=PLUGIN)[0] for name in ("out.tif", "map.tif"))
    assert errors.colormap.map(np.zeros(1))[0, 3] == 0
    assert (panel.widget.image.value, panel.widget.mask.value) == (image, None)
