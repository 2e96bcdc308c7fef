"""Regenerate docs/images/widget-*.png by working the real widget.

Usage: python docs/screenshots.py   (on Linux without a screen, put `xvfb-run -a` in front)
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from qtpy.QtTest import QTest
from skimage.io import imsave

from napari_cyclic_inpaint import samples

IMAGES = Path(__file__).parent / "images"
PLUGIN = "napari-cyclic-inpaint"


def main(folder):
    import napari

    from napari_cyclic_inpaint.plugin.model.batches import Folders
    from napari_cyclic_inpaint.plugin.model.form import CPPA, Parameters

    viewer = napari.Viewer()
    viewer.window.resize(1280, 700)
    _, widget = viewer.window.add_plugin_dock_widget(PLUGIN)
    model = widget._model

    def shot(name=None):
        QTest.qWait(300)
        while not model.idle:
            QTest.qWait(20)
        QTest.qWait(300)
        picture = viewer.screenshot(canvas_only=False, flash=False)[..., :3]
        if name:
            imsave(IMAGES / f"widget-{name}.png", picture)

    def before_and_after(name, centre, zoom):
        """Run, and show the damaged image beside its repair."""
        image = model.form.image
        model.run()
        shot()
        model.form.mask.visible = False
        viewer.layers.move(viewer.layers.index(model.form.mask), 0)
        viewer.layers.selection.active = model.results.current
        grid, camera = viewer.canvas.grid, viewer.scene.camera
        grid.enabled, grid.shape, grid.stride, grid.spacing = True, (1, 2), 2, 6
        shot()
        model.form.image = image  # It followed the selection.
        camera.center, camera.zoom = centre, zoom
        shot(name)
        grid.enabled = False

    shot()
    _, mask = viewer.open_sample(PLUGIN, "cell_phase")
    viewer.scene.camera.center, viewer.scene.camera.zoom = (375, 395), 2
    holes = mask.data.copy()
    mask.data = holes * (np.arange(holes.shape[1]) < 425)
    model.paint()
    shot("preview")
    mask.data = holes
    before_and_after("phase", (375, 430), 1.6)

    viewer.layers.clear()
    viewer.open_sample(PLUGIN, "stained_tissue")
    before_and_after("hue", (190, 370), 1.8)

    viewer.layers.clear()
    viewer.open_sample(PLUGIN, "vortex")
    model.form.parameters = Parameters(CPPA)
    shot()
    before_and_after("cppa", (64, 64), 2.2)
    model.form.parameters = Parameters()

    viewer.layers.clear()
    night = write_night(folder / "night")
    viewer.open(night / "well_00.tif", plugin=PLUGIN)
    for step in (model.masks.find_damage, model.run):
        shot()
        step()
    shot()
    model.batches.apply(model.results.run, Folders(night, folder / "repaired", find_damage=True))
    shot()
    widget._batches._table.native.selectRow(0)
    shot("report")
    viewer.close()


def write_night(folder):
    """Write short movies of a drifting cell, each with dust of its own."""
    folder.mkdir()
    cell, rng = samples.cell_phase().truth[220:530, 270:550], np.random.default_rng(0)
    y, x = np.indices((256, 256))
    for k in range(20):
        movie = np.stack([cell[2 * k + t :, k:][:256, :256] for t in range(3)])
        for row, column in rng.uniform(20, 236, (rng.integers(1, 6), 2)):
            dust = np.hypot(y - row, x - column) < rng.uniform(4, 12)
            movie[:, dust] = rng.uniform(-np.pi, np.pi, (3, dust.sum()))
        tifffile.imwrite(folder / f"well_{k:02}.tif", movie, imagej=True, metadata={"axes": "TYX"})
    return folder


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        # napari reads this when it is imported. Your own preferences stay as they are.
        os.environ["NAPARI_CONFIG"] = str(Path(folder) / "settings.yaml")
        main(Path(folder))
