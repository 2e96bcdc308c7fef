"""The tasks Flatten, and Flatten and unwrap."""

import numpy as np
from plugin.driver import TRUTH, gap, wrap
from qtpy.QtWidgets import QApplication

from napari_cyclic_inpaint import flatten

Y, X = np.indices(TRUTH.shape)
CELL = 5 * np.clip(1 - ((Y - 30) ** 2 + (X - 40) ** 2) / 12**2, 0, None)
NOISE = np.random.default_rng(0).normal(0, 0.01, TRUTH.shape)
RAW = wrap(TRUTH + CELL + NOISE)


def test_raw_phase_becomes_a_height_with_nothing_set(panel):
    panel.open(RAW % (2 * np.pi), None)
    assert not panel.shows("Background")
    panel.pick("Task", "Flatten")
    panel.press("Live preview")
    preview, flat = panel.preview, panel.run()
    assert (gap(flat.data, CELL) < 0.1, panel.status) == (True, "Flattened.")
    assert np.allclose(preview.data, flat.data)
    assert preview.contrast_limits == flat.contrast_limits
    panel.pick("Task", "Flatten and unwrap")
    assert np.abs(panel.run().data - CELL).max() < 0.1
    assert panel.status == "Flattened and unwrapped."


def test_a_blank_and_a_specimen_are_used_and_copied(ui):
    rings = 0.4 * np.cos(np.hypot(Y - 10, X - 15))
    image = ui.open(wrap(RAW + rings), None)
    blank = ui.viewer.add_image(wrap(TRUTH + rings), name="blank")
    outline = ui.viewer.add_labels(np.zeros(TRUTH.shape, np.uint8), name="outline")
    outline.data[CELL > 0] = 1
    ui.pick("Task", "Flatten")
    ui.pick("Background", "blank")
    ui.pick("Specimen", "outline")
    assert (ui.value("Image"), ui.value("Mask")) == ("phase", "None")
    result = ui.run()
    assert np.array_equal(result.data, flatten(image.data, blank=blank.data, specimen=CELL > 0))
    assert gap(result.data, CELL) < 0.1
    ui.export("Copy as Python")
    exec(QApplication.clipboard().text(), {})
    assert ui.viewer.layers[-1] is not result
    assert np.array_equal(ui.viewer.layers[-1].data, result.data)


def test_only_a_stack_offers_its_own_frames(panel):
    panel.open(RAW, None)
    panel.pick("Task", "Flatten")
    assert panel.offered("Background") == ["Fitted"]
    movie = wrap(np.stack([TRUTH + NOISE + np.roll(CELL, 26 * k, 1) for k in (-1, 0, 1)]))
    panel.open(movie, None, axis_labels="tyx")
    panel.pick("Background", "frames")
    assert np.array_equal(panel.run().data, flatten(movie, blank="frames", time_axis=0))


def test_a_blank_goes_on_only_to_a_new_image_that_it_fits(panel):
    first = panel.open(RAW, None)
    panel.viewer.add_image(TRUTH, name="blank")
    panel.pick("Task", "Flatten")
    panel.pick("Background", "blank")
    panel.open(RAW, None, name="next")
    assert panel.value("Background") == "blank"
    panel.run()
    panel.press("Continue")
    assert panel.value("Background") == "Fitted"
    panel.widget.image.value = first
    assert panel.value("Background") == "blank"
    panel.open(RAW[:, 4:], None, name="smaller")
    assert gap(panel.run().data, CELL[:, 4:]) < 0.1
