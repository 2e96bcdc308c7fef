"""Which layers serve as the mask or weights unasked, which are suggested, and which are written."""

import numpy as np
from plugin.driver import DAMAGED, HOLES, NOISY, TRUTH, gap

CELLS = np.zeros(HOLES.shape, np.int32)
CELLS[5:15, 5:15], CELLS[45:60, 50:70] = 1, 2
SPOILT = np.where(HOLES, np.random.default_rng(0).uniform(-3, 3, HOLES.shape), TRUTH)


def test_only_what_is_plainly_a_mask_is_taken_unasked(panel):
    viewer = panel.viewer
    panel.open(holes=None)
    for add, data, name, is_taken in (
        (viewer.add_labels, CELLS, "cells", False),
        (viewer.add_labels, CELLS, "a_cp_masks", False),
        (viewer.add_image, CELLS, "cells", False),
        (viewer.add_labels, CELLS, "dust mask", False),
        (viewer.add_image, CELLS, "nuclei_mask", False),
        (viewer.add_labels, HOLES, "cell", False),
        (viewer.add_image, HOLES, "outline", False),
        (viewer.add_labels, HOLES, "nucleus_mask", False),
        (viewer.add_labels, HOLES * 1, "dust_mask", True),
        (viewer.add_image, HOLES, "phase_mask", True),
        (viewer.add_labels, CELLS * 0, "Labels", True),
        (viewer.add_labels, HOLES * 7, "dust", True),
    ):
        layer = add(data, name=name)
        assert (panel.value("Image"), panel.widget.mask.value is layer) == ("phase", is_taken)
        assert panel.shows(f"Use '{name}' as the mask") != is_taken
        viewer.layers.remove(layer)


def test_only_our_own_mask_or_a_chosen_one_is_written_to(ui):
    ui.switch_preview_off()
    ui.open(SPOILT, None)
    specks = ui.viewer.add_labels(np.uint8(CELLS == 1), name="specks mask")
    ui.press("Find damage")
    found = ui.widget.mask.value
    assert found.data[30, 40] == found.data[9, 9] == 1
    ui.viewer.layers.remove(found)
    ui.viewer.layers.remove(specks)
    specks.visible = True
    ui.viewer.add_layer(specks)
    ui.press("Paint")
    ui.drag((30, 40), (30, 41))
    assert ui.widget.mask.value.data[30, 40]
    assert "copy of 'specks mask'" in ui.status
    assert np.array_equal(specks.data, CELLS == 1)
    ui.pick("Mask", "specks mask")
    ui.press("Find damage")
    assert specks.data[30, 40]


def test_empty_labels_that_become_a_segmentation_are_let_go(ui):
    ui.open(NOISY, None)
    ui.pick("Task", "Denoise")
    painted = ui.viewer.add_labels(CELLS * 0, name="painted")
    for label in (1, 2):
        assert ui.widget.mask.value is painted
        painted.paint((20 * label, 20), label)
        ui.settle()
    assert (ui.widget.mask.value, "like a segmentation" in ui.status) == (None, True)
    scripted = ui.viewer.add_labels(CELLS * 0, name="scripted")
    scripted.data[:] = CELLS
    assert ui.run() is None
    assert (ui.widget.mask.value, "'scripted' has several" in ui.status) == (None, True)


def test_drawn_shapes_and_a_coherence_layer_are_suggested(ui):
    ui.open(DAMAGED, None, name="scene_b")
    for name in ("scene_b magnitude", "scene_b coherence", "scene_a coherence"):
        ui.viewer.add_image(np.cos(TRUTH) ** 2, name=name)
    shapes = ui.viewer.add_shapes(name="dust")
    assert not ui.shows("Use 'dust' as the mask")
    shapes.add_rectangles(np.array([(22, 32), (38, 48)]))
    assert ui.value("Mask") == "None"
    ui.press("Use 'dust' as the mask")
    assert gap(ui.run().data, TRUTH) < 0.1
    assert not ui.shows("Use 'scene_b coherence' as the weights")
    ui.pick("Task", "Unwrap")
    assert ui.value("Weights") == "None"
    ui.press("Use 'scene_b coherence' as the weights")
    assert ui.value("Weights") == "scene_b coherence"
