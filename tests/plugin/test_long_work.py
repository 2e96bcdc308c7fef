"""Progress, cancelling, and what may happen while a run is under way."""

import subprocess
import threading

import dask.array as da
import numpy as np
import pytest
from plugin.driver import DAMAGED_STACK, HOLES, RADIANS, TRUTH, Driver, gap, wrap
from qtpy.QtCore import QEvent
from qtpy.QtWidgets import QApplication, QProgressBar

from napari_cyclic_inpaint.job import Job
from napari_cyclic_inpaint.plugin.model import worker
from napari_cyclic_inpaint.solver.unwrap import lemon
from napari_cyclic_inpaint.stacks.tiles.tile_solver import TileSolver


def working():
    return any(thread.name == worker.__name__ for thread in threading.enumerate())


@pytest.fixture
def endless(ui):
    """A real run that would take minutes, once it is reporting progress."""
    y, x = np.mgrid[:700, :700]
    holes = np.random.default_rng(0).random(x.shape) < 0.5
    ui.open(np.angle(np.exp(0.1j * (x + y))), holes)
    ui.set_parameter("cycles", "1000000")
    ui.unfold("More mask tools")
    ui.click("Run")
    ui.wait(lambda: ui.in_view(QProgressBar)[0].value() > 0)
    assert not ui.button("Run").isEnabled()
    assert not ui.button("Mark").isEnabled()
    return list(ui.viewer.layers)


def test_a_cancelled_run_stops_and_leaves_nothing(ui, endless):
    ui.click("Cancel")
    assert (ui.status, ui.button("Run").isEnabled()) == ("Cancelled.", True)
    assert not ui.in_view(QProgressBar)
    ui.wait(lambda: not working())
    assert list(ui.viewer.layers) == endless
    ui.set_parameter("cycles", "1")
    assert ui.run() is not None


@pytest.mark.parametrize("index", [0, 1])
def test_removing_a_layer_cancels(ui, endless, index):
    name = ui.viewer.layers.pop(index).name
    ui.wait(lambda: not working())
    assert f"{name!r} was removed" in ui.status
    assert len(ui.viewer.layers) == 1


def test_closing_the_widget_cancels_and_it_opens_again(ui, endless):
    ui.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    ui.wait(lambda: not working())
    assert list(ui.viewer.layers) == endless
    ui.viewer.layers.clear()
    again = Driver(ui.viewer)
    again.open()
    result = again.run()
    again.close()
    assert gap(result.data, TRUTH) < 0.1


def test_the_window_lives_and_cancel_works_while_a_long_flow_is_solved(panel, monkeypatch):
    y, x = np.indices((1024, 1024), np.float32)
    cores = np.random.default_rng(0).uniform(100, 900, (200, 2)).tolist()
    panel.open(wrap(sum(np.arctan2(y - row, x - column) for row, column in cores)), None)
    children, start = [], subprocess.Popen
    monkeypatch.setattr(lemon, "_PROGRAM", "import time; time.sleep(600)")
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[-1]
    )
    panel.pick("Task", "Unwrap")
    panel.click("Run")
    panel.wait(lambda: children or panel.model.idle)
    assert panel.status == "Unwrapping…"
    panel.click("Cancel")
    panel.wait(lambda: not working())
    assert (children[0].poll() is not None, len(panel.viewer.layers)) == (True, 1)


def test_closing_the_widget_takes_the_preview_along(ui):
    ui.open()
    mask = ui.widget.mask.value
    opacity = mask.opacity
    ui.pick("Mask", "holes")
    ui.press("Paint")
    ui.close()
    ui.settle()
    assert (len(ui.viewer.layers), mask.opacity) == (2, opacity)


def test_strokes_during_a_run_are_not_part_of_it(panel, monkeypatch):
    panel.open()
    run, mask = Job.run, panel.widget.mask.value
    monkeypatch.setattr(Job, "run", lambda *a: mask.data.fill(0) or run(*a))
    assert gap(panel.run().data, TRUTH) < 0.1


def test_a_cancelled_save_leaves_no_file(panel, answer, tmp_path, monkeypatch):
    panel.open(da.from_array(DAMAGED_STACK), HOLES, contrast_limits=RADIANS)
    panel.run()
    repair, started, go_on = TileSolver.repair, threading.Event(), threading.Event()
    monkeypatch.setattr(
        TileSolver, "repair", lambda *a: (started.set(), go_on.wait(60), repair(*a))[2]
    )
    answer(tmp_path / "result.zarr")
    panel.exports()["Save the result"].trigger()
    panel.wait(started.is_set)
    panel.click("Cancel")
    go_on.set()
    panel.wait(lambda: not working())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("error", "words"),
    [(MemoryError(), "not enough memory"), (KeyError("odd"), "That failed (KeyError: 'odd')")],
)
def test_any_error_is_a_sentence(panel, monkeypatch, error, words):
    def fail(*_):
        raise error

    panel.open()
    monkeypatch.setattr(Job, "run", fail)
    assert panel.run() is None
    assert words in panel.status
    assert panel.button("Run").isEnabled()
