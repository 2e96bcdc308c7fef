"""One real napari window for all tests, with a fresh widget for each."""

import gc
import json
import os
import sys
from pathlib import Path

import napari
import npe2
import pytest
from napari.components import ViewerModel
from napari.settings import get_settings
from plugin.driver import Driver
from qtpy.QtCore import QEvent
from qtpy.QtWidgets import QApplication, QFileDialog


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep these tests in one worker, since a display has one clipboard and one focus."""
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.xdist_group("display"))


@pytest.fixture(scope="session")
def display():
    """Fail, where Qt would abort the whole run."""
    on_screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.platform == "linux" and not on_screen:
        pytest.fail("The widget's tests need a display. Run `make test` or `xvfb-run -a pytest`.")


@pytest.fixture(scope="session")
def qapp_args(display):
    """pytest-qt asks for these just before it starts Qt."""
    return []


@pytest.fixture(scope="package")
def preferences(display, tmp_path_factory):
    """Leave the napari preferences of whoever runs the tests alone. Returns the stand-in file."""
    settings = get_settings()
    name = "_config_path" if hasattr(settings, "_config_path") else "config_path"  # Old or new.
    setattr(settings, name, path := tmp_path_factory.mktemp("napari") / "settings.yaml")
    settings.reset()
    return path


@pytest.fixture(scope="package")
def window(preferences):
    viewer = napari.Viewer()
    viewer.window.resize(*Driver.LAPTOP)
    gc.freeze()  # napari collects all garbage whenever a layer is removed.
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def panel(preferences, qtbot):
    """The widget on a viewer with no canvas, whose layers come and go ten times as fast."""
    npe2.PluginManager.instance().discover()
    driver = Driver(ViewerModel())
    yield driver
    driver.close()
    driver.viewer.layers.clear()
    # Or the garbage collector would take its running timers apart, on whichever thread it runs.
    driver.widget.native.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def ui(window, qtbot):
    """The widget in its dock. An exception in any Qt callback fails the test, through qtbot."""
    driver = Driver(window)
    yield driver
    driver.close()
    window.layers.clear()
    window.theme = "dark"
    window.dims.ndisplay = 2
    window.dims.order = tuple(range(window.dims.ndim))


@pytest.fixture(autouse=True)
def answer(monkeypatch):
    """Sets the name that the user gives in the next file dialog. Until then, it is cancelled."""

    def give(path, kind=""):
        for dialog in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), kind))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    give("")
    return give


@pytest.fixture
def settings_file(answer, tmp_path):
    """Loads a text as a settings file, or without one saves the settings and returns them."""

    def use(driver, text=None):
        answer(path := tmp_path / "settings.json")
        driver.unfold("Advanced")
        if text is not None:
            path.write_text(text)
        driver.press("Save settings" if text is None else "Load settings")
        return json.loads(path.read_text())

    return use
