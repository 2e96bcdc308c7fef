"""More mask tools, and weights."""

import dask.array as da
import numpy as np
import pytest
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, RADIANS, STACK, TRUTH, gap

from napari_cyclic_inpaint import denoise, masks, samples
from napari_cyclic_inpaint.layers.paintable import Paintable
from napari_cyclic_inpaint.plugin.model import masking


def mark(ui, source):
    ui.unfold("More mask tools")
    ui.pick("Look for", source)
    ui.press("Mark")
    return ui.widget.mask.value


def test_nan_and_a_nodata_value_are_marked(panel):
    data = np.where(HOLES, -9999, TRUTH)
    data[9, 9] = np.nan
    panel.open(data, None)
    assert "If -9999 means no data" in panel.note("Range note")
    panel.type("No-data", "-9999")
    assert np.array_equal(mark(panel, "no-data").data, HOLES | np.isnan(data))
    assert gap(panel.run().data, TRUTH) < 0.1


@pytest.mark.parametrize(("source", "expected"), [("below", HOLES), ("above", ~HOLES)])
def test_a_threshold_on_another_layer(panel, source, expected):
    panel.open(holes=None)
    panel.viewer.add_image(np.where(HOLES, 0.4, 0.9), name="coherence")
    panel.press("More mask tools")
    panel.pick("Look for", source)
    panel.pick("Threshold", "coherence")
    panel.type("Threshold", "0.5")
    assert np.array_equal(mark(panel, source).data, expected)


def test_of_a_colour_image_the_saturation_counts(panel):
    panel.open(np.where(HOLES[..., None], np.uint8(90), np.uint8([200, 30, 60])), None)
    assert np.array_equal(mark(panel, "below").data, HOLES)
    assert "Phase residues" not in panel.offered("Look for")


def test_residues_and_growth_join_the_mask_and_can_be_undone(ui):
    vortex, painted = samples.vortex().truth, np.zeros((128, 128), bool)
    painted[5, 5] = True
    ui.open(vortex, painted)
    ui.pick("Mask", "holes")
    mask, both = mark(ui, "residues"), painted | masks.from_residues(vortex)
    assert (mask.name, ui.status) == ("holes", "Marked 4 more pixels.")
    ui.dial("Grow by", 3)
    ui.press("Grow")
    assert np.array_equal(mask.data, masks.grow(both, 3))
    mask.undo()
    assert np.array_equal(mask.data, both)


def test_marks_in_a_stack_leave_a_flat_mask_as_it_was(panel):
    data = DAMAGED_STACK.copy()
    data[2, 3, 4] = np.nan
    panel.open(data)
    assert np.array_equal(mark(panel, "NaN").data, HOLES | np.isnan(data))
    assert np.array_equal(panel.viewer.layers["holes"].data, HOLES)


def test_a_large_lazy_stack_gets_a_lazy_mask(panel, monkeypatch):
    monkeypatch.setattr(masking, "LARGE_PLANE", 100)
    stack = da.from_array(np.where(HOLES, np.nan, STACK), (1, -1, -1))
    panel.open(stack, None, contrast_limits=RADIANS)
    assert isinstance(mark(panel, "NaN").data, Paintable)
    assert gap(panel.run().data, STACK) < 0.1


@pytest.mark.parametrize(("planes", "shared", "ndim"), [(4, False, 3), (4, True, 2), (10**5, 0, 2)])
def test_a_new_mask_is_flat_if_asked_or_if_the_stack_is_large(panel, planes, shared, ndim):
    stack = np.broadcast_to(DAMAGED, (planes, *DAMAGED.shape))
    image = panel.open(stack, None, contrast_limits=RADIANS, scale=(9, 2, 3), rotate=20)
    if shared:
        panel.unfold("More mask tools")
        panel.press("One mask for all planes")
    panel.press("Paint")
    mask = panel.widget.mask.value
    assert mask.data.shape == stack.shape[-ndim:]
    assert np.allclose(mask.world_to_data(image.data_to_world((1, 7, 9))), (1, 7, 9)[-ndim:])
    assert ("every plane" in panel.status) == (ndim == 2)


def test_another_layer_serves_as_weights(panel):
    panel.open(holes=None)
    weights = np.where(HOLES, np.nan, 0.8)
    layer = panel.viewer.add_image(weights, name="coherence")
    panel.pick("Task", "Denoise")
    panel.pick("Weights", "coherence")
    assert np.array_equal(panel.run().data, denoise(DAMAGED, weights=weights))
    for bad, words in ((-weights, "negative"), (weights[1:], "(63, 80)")):
        layer.data = bad
        assert panel.run() is None
        assert words in panel.status
