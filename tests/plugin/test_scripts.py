"""The examples, and whole sessions from start to exit, each in a process of its own."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
QUIT_DURING_A_RUN = """
import atexit, os, runpy, dask.array as da, napari, numpy as np
from qtpy.QtWidgets import QApplication

def session():
    viewer = napari.current_viewer()
    atexit.register(viewer.close)  # Or napari 0.6 aborts, over a thread of its own.
    (widget,) = viewer.window.dock_widgets.values()
    model, image = widget._model, widget.image.value
    while not model.idle:
        QApplication.processEvents()
    print(*(layer.name for layer in viewer.layers), sep=", ")
    print("turns:", round(np.ptp(viewer.layers[-1].data) / (2 * np.pi)))
    mask, model.form.unwrap = widget.mask.value, False
    widget.image.value, widget.mask.value = viewer.add_image(da.from_array(image.data)), mask
    widget.run.native.click()
    while not (model.idle and viewer.layers[-1].loaded):
        QApplication.processEvents()
    print("asynchronous:", napari.settings.get_settings().experimental.async_)
    napari.settings.get_settings().appearance.theme = "light"
    saved = open(os.environ["NAPARI_CONFIG"]).read()  # This is what a kill would leave.
    print("saved:", *(word for word in ("light", "async") if word in saved))
    widget.image.value = image
    model.form.parameters = model.form.parameters.with_text("cycles", "1000000")
    widget.run.native.click()

napari.run = session
runpy.run_module("napari_cyclic_inpaint.plugin", run_name="__main__")
"""


@pytest.fixture
def python(display, tmp_path):
    def run(*arguments):
        environment = {**os.environ, "NAPARI_CONFIG": str(tmp_path / "settings.yaml")}
        done = subprocess.run(
            [sys.executable, *arguments],
            capture_output=True,
            text=True,
            cwd=tmp_path,
            env=environment,
        )
        assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize("command", [("napari_session.py", "--close"), ("hue_repair.py", "a.png")])
def test_an_example_removes_most_of_the_damage(python, command):
    printed = python(EXAMPLES / command[0], command[1])
    before, after = map(float, re.findall(r"mean error (\S+)", printed))
    assert after < before / 4


def test_the_demo_opens_and_quitting_in_a_run_leaves_naparis_preferences_alone(python, tmp_path):
    assert python("-c", QUIT_DURING_A_RUN).splitlines() == [
        "cell, cell mask, cell unwrapped",
        "turns: 5",
        "asynchronous: True",
        "saved: light",
    ]
    assert "async" not in (tmp_path / "settings.yaml").read_text()
