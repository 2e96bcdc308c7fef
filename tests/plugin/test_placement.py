"""Masks act where they are shown, whatever their kind, transform or units."""

import numpy as np
import pytest
import tifffile
from napari.layers import Labels
from PIL import Image as Picture
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, NOISY, STACK, TRUTH, gap

MIXED_UNITS = {"scale": (2, 500, 500), "units": ("um", "nm", "nm")}


def test_labels_over_a_flipped_image_act_where_they_are_shown(ui):
    ui.open(holes=None, scale=(-1, 1))
    ui.viewer.add_labels(HOLES[::-1].astype(np.uint8), translate=(-63, 0), name="holes")
    ui.press("Paint")
    assert gap(ui.preview.data, TRUTH) < 0.1
    assert np.array_equal(ui.run().data != DAMAGED, HOLES)
    assert not ui.alarmed
    ui.unfold("More mask tools")
    ui.press("Grow")
    assert ui.widget.mask.value.data[HOLES].all()


def test_mixed_units_leave_the_preview_and_this_plane_working(ui):
    ui.open(DAMAGED_STACK, None, **MIXED_UNITS)
    ui.viewer.dims.set_current_step(0, 3)
    ui.press("Paint")
    ui.widget.mask.value.data_setitem(np.nonzero(np.broadcast_to(HOLES, STACK.shape)), 1)
    ui.settle()
    assert gap(ui.preview.data, STACK[3:]) < 0.1
    ui.pick("Stack", "This plane")
    assert gap(ui.run().data, STACK[3:]) < 0.1
    ui.pick("Stack", "A volume")
    assert ui.run().metadata["cyclic_inpaint"]["recipe"]["spacing"] == (4, 1, 1)


def test_the_visible_region_is_found_in_any_units(ui):
    ui.open(NOISY, None, scale=(0.5, 500), units=("um", "nm"))
    ui.pick("Task", "Denoise")
    ui.viewer.reset_view()
    ui.press("Live preview")
    assert ui.preview.data.shape == NOISY.shape


@pytest.mark.parametrize("kind", ["shapes", "points"])
def test_what_is_drawn_in_shapes_or_points_is_healed(ui, kind):
    ui.open(holes=None)
    drawn = ui.viewer.add_shapes(name=kind) if kind == "shapes" else ui.viewer.add_points(name=kind)
    ui.pick("Mask", kind)
    assert ui.run() is None
    ui.press("Paint")
    if kind == "shapes":
        ui.drag((22, 32), (22, 48), (38, 48), (38, 32), (23, 32))
    else:
        ui.drag((30, 40))
    assert gap(ui.preview.data, TRUTH) < 0.1
    assert gap(ui.run().data, TRUTH) < 0.1
    assert ui.viewer.layers.selection.active is drawn


def test_a_mask_saved_as_jpeg_marks_no_ringing(ui, tmp_path):
    Picture.fromarray(HOLES * np.uint8(255)).save(tmp_path / "dust_mask.jpg", quality=70)
    image = ui.open(holes=None)
    (picture,) = ui.viewer.open(tmp_path / "dust_mask.jpg")
    ui.settle()
    assert np.count_nonzero(picture.data) > 2 * HOLES.sum()
    assert (ui.widget.image.value, type(ui.widget.mask.value)) == (image, Labels)
    assert np.array_equal(ui.run().data != DAMAGED, HOLES)


@pytest.mark.parametrize("reader", ["napari", "napari-cyclic-inpaint"])
@pytest.mark.parametrize("nodata", [np.uint8(255), np.float32("nan")])
def test_the_no_data_in_a_masks_file_marks_nothing(ui, tmp_path, reader, nodata):
    marks = HOLES.astype(nodata.dtype)
    marks[:2][~HOLES[:2]] = nodata
    tags = [(42113, "s", 0, str(nodata), True)]
    tifffile.imwrite(tmp_path / "dust_mask.tif", marks, extratags=tags)
    ui.open(holes=None)
    ui.viewer.open(tmp_path / "dust_mask.tif", plugin=reader)
    ui.settle()
    assert np.array_equal(ui.widget.mask.value.data != 0, HOLES)
    assert np.array_equal(ui.run().data != DAMAGED, HOLES)


def test_a_picture_is_known_for_a_mask_by_its_values_in_either_order(panel):
    picture = panel.viewer.add_image(HOLES * np.uint8(255), name="dust")
    image = panel.open(holes=None)
    assert (panel.widget.image.value, panel.widget.mask.value) == (image, picture)
    assert "'dust' marks the holes" in panel.status


def test_one_tick_makes_the_mask_count_in_all_planes_or_in_each_by_itself(ui):
    ui.switch_preview_off()
    ui.open(DAMAGED_STACK, None)
    ui.press("Paint")
    first = ui.widget.mask.value
    first.brush_size = 12
    ui.drag((30, 40), (30, 41))
    stroke = first.data.any(axis=0)
    ui.viewer.dims.set_current_step(0, 3)
    ui.unfold("More mask tools")
    ui.press("One mask for all planes")
    flat = ui.widget.mask.value
    assert np.array_equal(flat.data, stroke)
    assert (flat.mode, first.visible, first.data.sum()) == ("paint", False, stroke.sum())
    assert gap(ui.run().data, STACK) < 0.1
    ui.press("One mask for all planes")
    assert np.array_equal(ui.widget.mask.value.data, [stroke] * 4)
    assert not ui.button("One mask for all planes").isChecked()


def test_the_3d_view_says_why_it_has_no_preview(ui):
    ui.open(DAMAGED_STACK)
    ui.press("Live preview")
    assert not ui.note("Activity")
    ui.viewer.dims.ndisplay = 3
    assert "2-D view" in ui.note("Activity")
