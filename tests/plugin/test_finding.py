"""Find damage, a click on the ink, and the options by which Run departs from the mask."""

import dask.array as da
import numpy as np
import pytest
from plugin.driver import HOLES, RADIANS, STACK, TRUTH, gap, wrap

from napari_cyclic_inpaint import masks
from napari_cyclic_inpaint.plugin.model import masking

RANDOM = np.random.default_rng(0).uniform(-np.pi, np.pi, STACK.shape).astype(np.float32)
SPOILT_STACK = np.where(HOLES, RANDOM, STACK)
SPOILT = SPOILT_STACK[0]
Y, X = np.indices(TRUTH.shape)


def find(ui):
    ui.press("Find damage")
    return ui.widget.mask.value


def test_found_damage_can_be_undone_painted_on_and_filled(ui):
    ui.switch_preview_off()
    ui.open(SPOILT, None)
    mask = find(ui)
    assert np.array_equal(mask.data, masks.find_damage(SPOILT))
    mask.undo()
    assert not mask.data.any()
    assert find(ui) is mask
    ui.press("Paint")
    ui.drag((9, 9), (9, 10))
    assert mask.data[9, 9]
    assert gap(ui.run().data, TRUTH) < 0.1


def test_the_sensitivity_decides_about_faint_damage(panel):
    panel.open(np.where((Y == 20) & (X == 20), wrap(TRUTH + 0.2), TRUTH), None)
    assert find(panel) is None
    panel.unfold("More mask tools")
    panel.dial("Sensitivity", 3)
    assert np.argwhere(find(panel).data).tolist() == [[20, 20]]


def test_the_search_uses_the_range_and_nodata_of_grey_rgb(panel):
    codes = (np.round(SPOILT / np.pi * 100) % 200).astype(np.uint8)
    codes[5, 5] = 255
    panel.open(np.dstack([codes] * 3), None)
    panel.type("No-data", "255")
    panel.pick("Range", "Custom")
    panel.type("From, to", "200", 1)
    expected = masks.find_damage(codes, value_range=(0, 200), nodata=255)
    assert expected[5, 5]
    assert np.array_equal(find(panel).data, expected)


def test_a_long_lazy_stack_is_searched_as_it_is_viewed(ui, monkeypatch):
    monkeypatch.setattr(masking, "LARGE_PLANE", 100)
    ui.open(da.from_array(SPOILT_STACK, (1, -1, -1)), None, contrast_limits=RADIANS)
    mask, expected = find(ui), masks.find_damage(SPOILT_STACK)
    assert not isinstance(mask.data, np.ndarray)
    assert np.array_equal(mask.data, expected)
    mask.paint((2, 9, 9), 1)
    ui.pick("Method", "Fast")
    result = ui.run()
    mask.undo()
    assert np.array_equal(mask.data, expected)
    assert ui.model.results.run.repair.mask_data[:, 9, 9].compute().tolist() == [0, 0, 1, 0]
    assert gap(result.data, STACK) < 0.2


def test_damage_is_marked_while_napari_slices_in_the_background(ui):
    ui.open(da.from_array(SPOILT_STACK), contrast_limits=RADIANS)
    ui.pick("Method", "Fast")
    ui.run()  # A lazy result switches that on.
    ui.open(SPOILT, None, name="next")
    assert find(ui).data[30, 40]
    assert ui.status.startswith("Marked")


@pytest.mark.parametrize("rolled", [False, True])
def test_what_stays_put_is_marked_in_every_plane(panel, rolled):
    panel.open(np.moveaxis(SPOILT_STACK, 0, 2 * rolled), None, rgb=False)
    panel.viewer.dims.order = (2, 0, 1) if rolled else (0, 1, 2)
    panel.press("More mask tools")
    panel.press("Find only damage that all planes share")
    found = find(panel).data
    assert found.shape == ((*HOLES.shape, 4) if rolled else HOLES.shape)
    flat = found[..., 1] if rolled else found
    assert flat[HOLES].all()
    assert np.array_equal(flat, masks.find_damage(SPOILT_STACK, shared=True))


def test_a_click_on_the_ink_marks_its_stroke_or_with_a_tolerance_its_hue(ui):
    slide = np.where(HOLES[..., None], np.uint8([20, 160, 60]), np.uint8([220, 150, 200]))
    slide[5:9, 5:9] = 20, 160, 160
    ui.open(slide, None, scale=(2, 2), translate=(10, 0))
    ui.switch_preview_off()
    ui.press("Paint")
    mask = ui.widget.mask.value
    assert not ui.shows("Find damage")
    ui.press("Pick the ink")
    ui.drag((70, 80), (70, 84), (70, 88))  # This pans.
    assert (ui.shows("Stop picking"), mask.data.any()) == (True, False)
    ui.drag((70, 80))
    assert (mask.data[HOLES].all(), mask.data[~masks.grow(HOLES, 3)].any()) == (True, False)
    assert not ui.shows("Stop picking")
    ui.unfold("More mask tools")
    ui.dial("Tolerance", 50)
    ui.press("Pick the ink")
    ui.drag((70, 80))
    assert mask.data[5:9, 5:9].all()


@pytest.mark.parametrize("searched", [False, True])
def test_the_outside_stays_until_it_is_asked_for(panel, searched):
    outside = np.hypot(Y - 32, X - 40) > 24
    panel.open(np.where(HOLES | outside, np.nan, TRUTH), None)
    if searched:
        find(panel)
    assert np.array_equal(np.isnan(panel.run().data), outside)
    assert not panel.warnings
    panel.open(np.where(outside, np.nan, TRUTH), None, name="next")
    assert panel.run() is None
    assert "set 'Outside' to 'Fill it'" in panel.status
    panel.pick("Outside", "Fill it")
    assert np.isfinite(panel.run().data).all()
    panel.open(SPOILT, None, name="last")
    assert not panel.shows("Outside")


def test_a_tight_mask_needs_no_warning(panel):
    distance = np.hypot(Y - 32, X - 40)
    panel.open(np.where(distance < 11, RANDOM[0], TRUTH), distance < 8)
    panel.pick("Range", "-π to π")
    assert np.abs(wrap(panel.run().data - TRUTH))[distance < 8].mean() < 0.1
    assert (panel.warnings, "The mask is tight" in panel.details) == ("", True)


def test_a_mask_of_the_good_pixels_is_refused_until_it_is_settled(panel, answer, tmp_path):
    specks = HOLES | np.roll(HOLES, (18, 22), (0, 1))
    panel.open(np.where(specks, RANDOM[0], TRUTH), ~specks)
    panel.pick("Range", "-π to π")
    assert not panel.shows("It marks")
    assert panel.run() is None
    assert "'It marks' to 'What to keep'" in panel.status
    panel.pick("It marks", "What to keep")
    assert gap(panel.run().data, TRUTH) < 0.1
    answer(tmp_path / "mask.npy")
    panel.export("Save its mask")
    assert np.array_equal(np.load(tmp_path / "mask.npy"), specks)
    panel.press("Paint")  # The brush marks holes, so the mask is turned over.
    assert np.array_equal(panel.widget.mask.value.data, specks)
    assert not panel.shows("It marks")


def test_loaded_options_show_while_they_act(ui, settings_file):
    ui.open(SPOILT, np.zeros_like(HOLES))
    ticks = ["Run also finds damage and grows the holes by 2"]
    assert not any(map(ui.shows, ticks))
    settings_file(ui, '{"unwrap": true, "find_damage": true, "keep_outside": true, "grow": 2}')
    assert (ui.value("Task"), ui.value("Outside")) == ("Unwrap", "Leave all holes at the border")
    assert all(ui.button(tick).isChecked() for tick in ticks)
    ui.press("Live preview")
    ui.settle()
    assert gap(ui.preview.data, TRUTH) < 0.1
    assert gap(ui.run().data, TRUTH) < 0.1
    assert f"Filled {masks.grow(masks.find_damage(SPOILT), 2).sum()} pixels" in ui.details
    for tick in ticks:
        ui.press(tick)
    assert not any(map(ui.shows, ticks))
    assert gap(ui.run().data, SPOILT) < 1e-4
