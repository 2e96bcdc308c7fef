"""Open napari with the real phase sample and the widget."""

import napari
from qtpy.QtWidgets import QApplication

PLUGIN = "napari-cyclic-inpaint"

if __name__ == "__main__":
    viewer = napari.Viewer()
    viewer.window.add_plugin_dock_widget(PLUGIN)
    QApplication.processEvents()  # The sample is fitted to the canvas, which the dock narrows.
    viewer.open_sample(PLUGIN, "cell_phase")
    napari.run()
