"""One image after another in the same window: each keeps its own mask and choices."""

import warnings

import numpy as np
import pytest
import tifffile
from plugin.driver import DAMAGED, HOLES, NOISY, PLUGIN, STACK, TRUTH, Driver, gap

from napari_cyclic_inpaint import inpaint
from napari_cyclic_inpaint.plugin.model import choices
from napari_cyclic_inpaint.plugin.napari_internals import camera_of

UNWRAPPED = np.unwrap(np.unwrap(TRUTH, axis=0))


def test_a_painted_mask_never_acts_on_the_next_image(ui):
    first = ui.open(holes=None)
    ui.press("Paint")
    mask = ui.widget.mask.value
    mask.paint((30, 40), 1)
    ui.run()
    second = ui.open(STACK[2], None, name="next")
    assert (ui.widget.image.value, ui.widget.mask.value) == (second, None)
    assert ui.run() is None
    assert "Nothing is painted" in ui.status
    ui.widget.image.value = first
    assert ui.widget.mask.value is mask
    ui.press("Paint")
    assert list(ui.viewer.layers)[-3:] == [first, ui.preview, mask]
    ui.viewer.layers.remove(first)
    assert ui.widget.mask.value is None


def test_a_widget_that_opens_later_gives_no_image_anothers_mask(panel):
    viewer = panel.viewer
    panel.model.detach()
    first, mask = viewer.add_image(DAMAGED), viewer.add_labels(HOLES, name="holes")
    second = viewer.add_image(STACK[2])
    later = Driver(viewer)
    assert (later.widget.image.value, later.widget.mask.value) == (second, None)
    later.widget.image.value = first
    assert later.widget.mask.value is mask
    later.close()


def test_a_mask_can_be_lent_to_another_image_on_purpose(panel):
    panel.open()
    panel.open(np.where(HOLES, 0, STACK[2]), None)
    panel.pick("Mask", "holes")
    assert gap(panel.run().data, STACK[2]) < 0.1


def test_the_view_turns_to_an_image_that_lies_elsewhere(ui):
    ui.open()
    camera = camera_of(ui.viewer)
    camera.center = 9, 9
    ui.open()
    assert camera.center[-2:] == (9, 9)
    image = ui.open(STACK, None, scale=(1, 0.1, 0.1), translate=(50, 900, 0))
    assert np.allclose(camera.center[-2:], image.data_to_world((0, 31.5, 39.5))[1:])
    assert 40 < camera.zoom < 120


def test_a_closed_widget_leaves_the_view_alone(ui):
    ui.open()
    ui.close()
    centre = camera_of(ui.viewer).center
    ui.open(holes=None, translate=(900, 0))
    assert camera_of(ui.viewer).center == centre


def test_choosing_no_mask_lets_go_of_it(panel):
    panel.open()
    panel.pick("Mask", "None")
    assert panel.run() is None
    assert "no pixel is NaN" in panel.status


def test_results_and_coherence_are_not_followed(panel):
    image = panel.open()
    panel.run()
    panel.viewer.add_image(np.cos(TRUTH) ** 2, name="scene_coherence")
    assert panel.widget.image.value is image


def test_range_and_nodata_belong_to_their_image(ui):
    first = ui.open()
    ui.pick("Range", "-π to π")
    ui.type("No-data", "0")
    degrees = np.degrees(TRUTH) % 360
    ui.open(np.where(HOLES, 7, degrees))
    assert (ui.value("Range"), ui.value("No-data")) == ("Found: degrees, 0 to 360", "")
    assert gap(ui.run().data, degrees, 360) < 0.1
    ui.widget.image.value = first
    assert (ui.value("Range"), ui.value("No-data")) == ("radians, -π to π", "0")


def test_colour_choices_belong_to_their_image(panel):
    colour = np.random.default_rng(0).integers(0, 256, (20, 20, 3), np.uint8)
    first = panel.open(colour, None, rgb=True)
    panel.pick("Colour", "LCh")
    panel.pick("Channels", "Hue")
    panel.open(colour, None, rgb=True)
    assert (panel.value("Colour"), panel.value("Channels")) == ("RGB in HSV", "All channels")
    panel.widget.image.value = first
    assert (panel.value("Colour"), panel.value("Channels")) == ("RGB in LCh", "Hue alone")


def test_linear_values_keep_their_look_and_raise_no_alarm(ui):
    with warnings.catch_warnings(record=True) as popped_up:
        image = ui.open(np.where(HOLES, 9, UNWRAPPED), colormap="magma", contrast_limits=(2, 19))
        assert "linear" in ui.value("Range")
        assert not ui.alarmed
        ui.press("Paint")
        shown = [ui.preview, ui.run()]
        assert not [each for each in popped_up if "linear" in str(each.message)]
        inpaint(UNWRAPPED, HOLES)  # A script beside the widget is still told.
        assert "linear" in str(popped_up[-1].message)
    for layer in shown:
        assert np.abs(layer.data - UNWRAPPED).max() < 0.05
        assert (layer.colormap.name, layer.contrast_limits) == ("magma", image.contrast_limits)
    assert "linear" in ui.details
    assert not ui.alarmed
    ui.unfold("More mask tools")
    ui.pick("Look for", "residues")
    ui.press("Mark")
    assert ui.status == "These values never wrap, so they have no residues."


@pytest.mark.parametrize(("unit", "words"), [(None, "jump"), ("nm", "Found: linear")])
def test_the_unit_that_a_file_states_settles_the_range(panel, monkeypatch, unit, words):
    monkeypatch.setattr(choices, "stated", lambda _: (None, unit))
    panel.open(np.where(np.arange(80) < 20, 9, 100 + np.arange(80) * 0.9) + NOISY / 9)
    assert words in panel.note("Range note") + panel.value("Range")
    assert (panel.run() is None) == (unit is None), panel.status


def test_a_files_nodata_tag_counts_at_once(panel, tmp_path):
    tag = (42113, "s", 0, "-9999", True)
    tifffile.imwrite(tmp_path / "a.tif", np.where(HOLES, -9999, TRUTH), extratags=[tag])
    for plugin in ("napari", PLUGIN):
        panel.viewer.open(tmp_path / "a.tif", plugin=plugin)
        assert gap(panel.run().data, TRUTH) < 0.1
