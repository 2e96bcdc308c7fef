import threading

import numpy as np
import pytest
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, NOISY, STACK, TRUTH, gap, wrap

from napari_cyclic_inpaint import masks
from napari_cyclic_inpaint.job import Job
from napari_cyclic_inpaint.layers import layer_repair
from napari_cyclic_inpaint.plugin.model import masking, preview
from napari_cyclic_inpaint.plugin.napari_internals import camera_of

STROKE = (30, 37), (30, 40), (30, 43)


def take_brush(ui):
    ui.pick("Mask", ui.value("Mask"))  # One that was taken unasked would be copied.
    ui.press("Paint")
    mask = ui.widget.mask.value
    mask.brush_size = 10
    return mask


@pytest.fixture
def previewed(monkeypatch):
    """The regions that were computed."""
    regions, compute = [], Job.preview
    monkeypatch.setattr(Job, "preview", lambda *a: regions.append(a[1]) or compute(*a))
    return regions


def test_painting_erasing_undo_and_redo_are_healed(ui):
    ui.open(holes=None)
    mask = take_brush(ui)
    layer = ui.preview
    assert np.array_equal(layer.data, DAMAGED)
    ui.drag(*STROKE)
    assert gap(layer.data, TRUTH) < 0.1
    mask.mode, mask.brush_size = "erase", 24
    ui.drag(*STROKE)
    assert np.array_equal(layer.data, DAMAGED)
    mask.undo()
    ui.settle()
    assert gap(layer.data, TRUTH) < 0.1
    mask.redo()
    ui.settle()
    assert np.array_equal(layer.data, DAMAGED)
    assert (ui.preview, ui.viewer.layers.selection.active) == (layer, mask)


def test_the_mask_shows_under_the_brush_and_fades_once_healed(ui):
    ui.open(holes=None)
    mask, seen = take_brush(ui), []
    mask.events.paint.connect(lambda _: seen.append(mask.opacity))
    ui.drag(*STROKE)
    assert seen[0] > mask.opacity == masking.FADED
    ui.press("Live preview")
    assert (mask.opacity, len(ui.viewer.layers)) == (seen[0], 2)
    ui.press("Paint")
    assert not ui.button("Live preview").isChecked()


def test_the_tick_box_tells_of_slow_work_and_at_once_of_its_end(ui, monkeypatch):
    ui.open(holes=None)
    take_brush(ui)
    compute, go_on = Job.preview, threading.Event()
    monkeypatch.setattr(Job, "preview", lambda *a: go_on.wait(60) and compute(*a))
    ui.drag(*STROKE, settle=False)
    ui.wait(lambda: ui.shows("Previewing"))
    go_on.set()
    ui.settle()
    assert ui.shows("Live preview")


def test_a_stroke_redoes_its_own_hole_without_tuning_again(ui, previewed, monkeypatch):
    y, x = np.mgrid[:300, :300]
    holes = (np.abs(y - 40) < 2) & (x > 20) & (x < 250) | (np.hypot(y - 250, x - 250) < 5)
    ui.open(np.where(holes, 0, wrap(0.2 * x + 8 * np.sin(y / 40))), holes)
    mask, asked, prepare = take_brush(ui), [], layer_repair.prepare
    monkeypatch.setattr(
        layer_repair, "prepare", lambda *a, **k: asked.append(k["options"]) or prepare(*a, **k)
    )
    ui.drag((44, 30), (50, 30))
    rows, columns = previewed[-1]
    assert (rows.stop < 100, columns.stop) == (True, 250)
    assert all(options.settings is not None for options in asked)
    whole = prepare(ui.widget.image.value.data, mask.data, options=asked[-1]).run()
    assert gap(ui.preview.data, whole) < 1e-2


def test_stale_work_is_dropped(ui, monkeypatch):
    ui.open(holes=None)
    mask, compute = take_brush(ui), Job.preview
    started, go_on = threading.Event(), threading.Event()

    def held_up(*arguments):
        if started.is_set():
            return compute(*arguments)
        result = np.full_like(compute(*arguments), np.nan)
        started.set()
        go_on.wait(60)
        return result

    monkeypatch.setattr(Job, "preview", held_up)
    mask.paint((5, 5), 1)
    ui.wait(started.is_set)
    mask.undo()
    ui.drag(*STROKE, settle=False)
    go_on.set()
    ui.settle()
    assert gap(ui.preview.data, TRUTH) < 0.1


def test_it_follows_the_visible_plane(ui):
    image = ui.open(DAMAGED_STACK, scale=(3, 1, 1), translate=(5, 0, 0))
    take_brush(ui)
    for plane in (3, 0):
        ui.viewer.dims.set_point(0, 5 + 3 * plane)
        ui.settle()
        assert gap(ui.preview.data, STACK[plane : plane + 1]) < 0.1
        assert np.allclose(ui.preview.data_to_world((0, 0, 0)), image.data_to_world((plane, 0, 0)))
    ui.viewer.dims.ndisplay = 3
    ui.settle()
    assert len(ui.viewer.layers) == 2


def test_the_strength_slider_previews_the_visible_region(ui):
    ui.open(NOISY, None)
    ui.pick("Task", "Denoise")
    ui.viewer.reset_view()  # The canvas may have narrowed for the dock only just now.
    roughness = []
    for strength in (0.2, 1.5):
        ui.dial("Strength", strength)
        ui.settle()
        roughness.append(np.abs(wrap(np.diff(ui.preview.data, 2))).mean())
    assert roughness[1] < roughness[0] / 2
    whole = ui.preview.data
    ui.press("Live preview")
    camera = camera_of(ui.viewer)
    camera.zoom *= 5
    ui.press("Live preview")
    for centre in ((20, 20), (45, 60)):
        camera.center = centre
        ui.settle()
        (top, left), (height, width) = ui.preview.translate.astype(int), ui.preview.data.shape
        assert top < centre[0] < top + height < top + 30
        assert left < centre[1] < left + width < left + 30
        assert gap(ui.preview.data, whole[top : top + height, left : left + width]) < 0.02


def test_of_a_huge_plane_only_the_visible_part_is_healed(ui, monkeypatch, previewed):
    monkeypatch.setattr(preview, "LARGE_PLANE", 100)
    monkeypatch.setattr(preview, "FIRST_SIDE", 8)
    monkeypatch.setattr(preview, "VIEW_SIDE", 32)
    ui.open(holes=None)
    take_brush(ui)
    ui.drag(*STROKE)
    assert previewed[:2] == [np.s_[28:36, 36:44], np.s_[16:48, 24:56]]
    assert gap(ui.preview.data, TRUTH[16:48, 24:56]) < 0.1


def test_colour_is_previewed_in_colour(ui):
    rgb = np.where(HOLES[..., None], np.uint8([0, 255, 0]), np.uint8([200, 30, 60]))
    ui.open(rgb, None)
    take_brush(ui)
    ui.drag(*STROKE)
    assert ui.preview.rgb
    assert np.abs(ui.preview.data - np.array([200, 30, 60])).max() <= 1


def test_marks_made_without_the_brush_are_healed(panel):
    panel.open(holes=~masks.grow(~HOLES, 2))
    take_brush(panel)
    assert gap(panel.preview.data, TRUTH) > 1
    panel.press("More mask tools")
    panel.dial("Grow by", 3)
    panel.press("Grow")
    assert gap(panel.preview.data, TRUTH) < 0.1


def test_deleting_the_layer_switches_the_preview_off(ui):
    ui.open()
    take_brush(ui)
    assert ui.preview not in ui.widget.image.choices
    ui.viewer.layers.remove(ui.preview)
    ui.drag(*STROKE)
    assert (ui.button("Live preview").isChecked(), len(ui.viewer.layers)) == (False, 2)


@pytest.mark.parametrize("remove", ["clear", "remove_selected"])
def test_all_layers_can_be_removed_at_once(ui, remove):
    ui.open()
    take_brush(ui)
    ui.viewer.layers.select_all()
    getattr(ui.viewer.layers, remove)()
    ui.settle()
    assert (len(ui.viewer.layers), ui.alarmed) == (0, False)


def test_the_preview_goes_with_its_image(ui):
    image = ui.open()
    mask = take_brush(ui)
    ui.viewer.layers.remove(image)
    ui.settle()
    assert (list(ui.viewer.layers), ui.widget.image.value) == ([mask], None)


def test_new_pixels_in_the_image_are_previewed(panel):
    image = panel.open()
    take_brush(panel)
    image.data = DAMAGED_STACK[2]
    panel.settle()
    assert gap(panel.preview.data, STACK[2]) < 0.1


def test_painting_goes_on_above_an_earlier_result(ui):
    image = ui.open()
    result, mask = ui.run(), take_brush(ui)
    assert list(ui.viewer.layers) == [image, result, ui.preview, mask]
