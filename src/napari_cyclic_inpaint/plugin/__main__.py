"""Open napari, find the damage in the real phase sample, fill it and unwrap it."""

import time

import napari
from qtpy.QtWidgets import QApplication

from .model.form import TaskChoice

PLUGIN = "napari-cyclic-inpaint"

if __name__ == "__main__":
    viewer = napari.Viewer()
    _, widget = viewer.window.add_plugin_dock_widget(PLUGIN)
    QApplication.processEvents()  # The sample is fitted to the canvas, which the dock narrows.
    _, true_mask = viewer.open_sample(PLUGIN, "cell_phase")
    viewer.layers.remove(true_mask)
    model = widget._model
    model.form.choose_task(TaskChoice(unwrap=True))
    model.masks.find_damage()
    while not model.idle:
        QApplication.processEvents()
        time.sleep(0.01)
    model.run()
    napari.run()
