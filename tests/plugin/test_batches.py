"""Apply to a folder, and its report."""

import csv
import threading

import numpy as np
import pytest
import tifffile
from magicgui.widgets import Dialog
from plugin.driver import HOLES, LEFT, PLUGIN, STACK, gap
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QAbstractButton, QLabel, QTableWidget

from napari_cyclic_inpaint.batch.repair import Repairer
from napari_cyclic_inpaint.plugin.model import worker

NOISE = np.random.default_rng(0).uniform(-3, 3, STACK.shape).astype(np.float32)


@pytest.fixture
def night(ui, tmp_path):
    """Three files whose damage grows and moves. The first is open."""
    (folder := tmp_path / "night").mkdir()
    for k in range(3):
        holes = np.roll(HOLES, 9 * k, 1) | np.roll(HOLES, 20, 0) * (k == 2)
        tifffile.imwrite(folder / f"={k}.tif", np.where(holes, NOISE[k], STACK[k]))
    ui.viewer.open(folder / "=0.tif", plugin=PLUGIN)
    ui.settle()
    return folder


@pytest.fixture
def apply(ui, monkeypatch):
    """Opens the dialog, types into the rows that are named, and agrees."""

    def start(**texts):
        def fill_in(dialog):
            for control in dialog:
                if control.label in texts:
                    control.line_edit.value = str(texts[control.label])
            return True

        monkeypatch.setattr(Dialog, "exec", fill_in)
        ui.exports()["Apply to a folder"].trigger()

    return start


def table(ui):
    found = ui.in_view(QTableWidget, ui.viewer.window._qt_window)
    assert len(found) == 1
    return found[0]


def column(view, index):
    return [view.item(k, index).text() for k in range(view.rowCount())]


def click(ui, view, index):
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualItemRect(view.item(index, 0)).center())
    ui.settle()


def test_a_folder_goes_to_the_report_and_a_row_back_to_the_viewer(ui, night, apply, answer):
    (night / "broken.tif").write_bytes(b"II*")
    ui.press("Find damage")
    ui.run()
    apply()
    ui.settle()
    assert (ui.status, ui.alarmed) == ("Repaired 3 of 4 files.", True)
    for k in range(3):
        assert gap(tifffile.imread(night / "repaired" / f"={k}.tif"), STACK[k]) < 0.1
    view = table(ui)
    assert [x.text() for x in ui.in_view(QLabel, view.parent())] == [ui.status]
    assert column(view, 1)[0] == "broken.tif"
    count = len(ui.viewer.layers)
    for k in (1, 2):
        click(ui, view, column(view, 0).index(f"={k}.tif"))
        before, after = ui.viewer.layers[count:]
        assert gap(after.data, STACK[k]) < 0.1 < gap(before.data, STACK[k])
        assert before.extent.world[1, -1] < after.extent.world[0, -1]
    answer(night.parent / "report.csv")
    ui.in_view(QAbstractButton, view.parent())[-1].click()
    with open(night.parent / "report.csv", encoding="utf-8") as file:
        assert "'=2.tif" in [row["result"] for row in csv.DictReader(file)]
    ui.viewer.layers.clear()
    answer(night / "repaired")
    ui.unfold("Advanced")
    ui.press("Open report")
    click(ui, table(ui), 2)
    assert [layer.name.split()[1] for layer in ui.viewer.layers] == ["before", "after"]


def test_a_painted_mask_serves_all_files_and_a_cancelled_batch_goes_on(
    ui, night, apply, monkeypatch
):
    ui.viewer.add_labels(HOLES, name="holes")
    ui.run()
    repair, begun, go_on = Repairer.repair, threading.Event(), threading.Event()

    def held(self, task, *arguments):
        begun.set()
        go_on.wait(60)
        return repair(self, task, *arguments)

    monkeypatch.setattr(Repairer, "repair", held)
    apply(Results=night.parent / "out")
    ui.wait(begun.is_set)
    ui.press("Cancel")
    go_on.set()
    ui.wait(lambda: not any(each.name == worker.__name__ for each in threading.enumerate()))
    assert (ui.status, list(night.parent.glob("out/*.tif"))) == ("Cancelled.", [])
    apply()
    ui.settle()
    changed = tifffile.imread(night.parent / "out/=1.tif") != tifffile.imread(night / "=1.tif")
    assert (changed.any(), changed[~HOLES].any()) == (True, False)


def test_a_result_of_two_steps_is_not_applied_by_halves(ui, night, apply):
    ui.press("Find damage")
    ui.run()
    ui.press("Continue")
    ui.pick("Task", "Unwrap")
    ui.run()
    apply()
    ui.settle()
    assert "Run from '=0' with a Task that does it all" in ui.status
    assert not (night / "repaired").exists()
