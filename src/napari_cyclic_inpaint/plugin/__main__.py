"""Open napari with the real phase sample and the widget."""

import napari

PLUGIN = "napari-cyclic-inpaint"

if __name__ == "__main__":
    viewer = napari.Viewer()
    viewer.open_sample(PLUGIN, "cell_phase")
    viewer.window.add_plugin_dock_widget(PLUGIN)
    viewer.reset_view()
    napari.run()
