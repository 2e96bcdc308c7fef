import threading

import dask.array as da
import numpy as np
import pytest
from napari.settings import get_settings
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, RADIANS, STACK, TRUTH, gap, wrap

from napari_cyclic_inpaint.layers import inpaint_layer
from napari_cyclic_inpaint.layers.layer_metadata import recipe
from napari_cyclic_inpaint.stacks.tiles.tile_solver import TileSolver


@pytest.fixture
def solves(monkeypatch):
    """The plane and the thread of each repair."""
    calls, repair = [], TileSolver.repair

    def noted(self, plane, *arguments):
        calls.append((plane, threading.current_thread()))
        return repair(self, plane, *arguments)

    monkeypatch.setattr(TileSolver, "repair", noted)
    return calls


def test_every_plane_is_the_default(panel):
    panel.open(DAMAGED_STACK)
    assert gap(panel.run().data, STACK) < 0.1


def test_this_plane_gives_one_plane_in_its_place(ui):
    image = ui.open(DAMAGED_STACK, scale=(2, 1, 1))
    ui.viewer.dims.set_point(0, 6)
    ui.pick("Stack", "This plane")
    result = ui.run()
    assert gap(result.data, STACK[3:]) < 0.1
    assert np.allclose(result.data_to_world((0, 5, 6)), image.data_to_world((3, 5, 6)))


def test_a_lost_plane_is_named_and_a_volume_fills_it(panel):
    lost = np.zeros(STACK.shape, bool)
    lost[2] = True
    panel.open(np.where(lost, 0, STACK), lost)
    assert not panel.run().data[2].any()
    assert "Plane 2" in panel.warnings
    assert "'A volume'" in panel.warnings
    panel.pick("Stack", "A volume")
    assert np.abs(np.angle(np.exp(1j * (panel.run().data[2] - STACK[2])))).mean() < 0.1


def test_a_volume_runs_along_the_axis_labelled_z(panel):
    panel.open(np.stack([DAMAGED_STACK] * 2, axis=1), axis_labels="zcyx", scale=(2, 1, 1, 1))
    panel.pick("Stack", "A volume")
    options = panel.run().metadata["cyclic_inpaint"]["recipe"]
    assert (options["axes"], options["spacing"]) == ((-4, -2, -1), (2, 1, 1))


def test_the_plane_is_the_one_on_the_screen(panel):
    holes = np.broadcast_to(HOLES[..., None], (64, 80, 4))
    panel.open(np.moveaxis(DAMAGED_STACK, 0, -1), holes, rgb=False)
    panel.viewer.dims.order = (2, 0, 1)
    result = panel.run()
    assert gap(np.moveaxis(result.data, -1, 0), STACK) < 0.1
    assert result.metadata["cyclic_inpaint"]["recipe"]["axes"] == (-3, -2)


def test_a_lazy_stack_is_repaired_as_it_is_viewed_and_never_on_the_gui_thread(ui, solves):
    stack = da.broadcast_to(da.from_array(DAMAGED), (3000, 64, 80), chunks=(1, 64, 80))
    ui.open(stack, contrast_limits=RADIANS)
    result = ui.run()
    ui.viewer.dims.set_point(0, 2222)
    ui.settle()
    assert isinstance(result.data, da.Array)
    assert gap(result.get_value((2222, 30, 40)), TRUTH[30, 40]) < 0.1
    assert {plane for plane, _ in solves} == {(1499,), (2222,)}
    assert threading.main_thread() not in {thread for _, thread in solves}


@pytest.mark.parametrize("before", [False, True])
def test_naparis_setting_is_as_before_once_the_lazy_results_are_gone(panel, before):
    settings = get_settings().experimental
    settings.async_ = before
    panel.open(da.from_array(DAMAGED_STACK), contrast_limits=RADIANS)
    for result in [panel.run(), panel.run()]:
        assert settings.async_
        panel.viewer.layers.remove(result)
    after, settings.async_ = settings.async_, False
    assert after == before


def test_a_lazy_pyramid_stays_one(ui, solves):
    levels = [da.from_array(DAMAGED[::step, ::step]) for step in (1, 2, 4)]
    ui.open(levels, multiscale=True, contrast_limits=RADIANS)
    result = ui.run()
    assert threading.main_thread() not in {thread for _, thread in solves}
    assert isinstance(result.data[0], da.Array)
    for step, level in zip((1, 2, 4), result.data, strict=True):
        assert gap(level, TRUTH[::step, ::step]) < 0.1


def test_the_stack_menu_starts_from_the_axis_names_and_sets_the_axes(ui):
    series = np.stack([DAMAGED_STACK[:3, 20:40, 30:50]] * 3)
    ui.pick("Method", "Fast")
    ui.pick("Task", "Denoise")
    for data, names, choice, axes, time_axis in (
        (series[0], "tyx", "a movie", (-2, -1), 0),
        (series[0], "zyx", "a volume", (-3, -2, -1), None),
        (series[0], "cyx", "Separate planes", (-2, -1), None),
        (series, "ztyx", "a movie of volumes", (-4, -2, -1), 1),
        (series[:1], "tzyx", "a volume", (-3, -2, -1), None),
    ):
        image = ui.open(data, HOLES[20:40, 30:50], axis_labels=names)
        assert ui.value("Stack").removeprefix("By its names: ") == choice
        assert ("A movie of volumes" in ui.offered("Stack")) == (names == "ztyx")
        made = ui.run().metadata["cyclic_inpaint"]["recipe"]
        assert (made["axes"], made["time_axis"]) == (axes, time_axis)
        scripted = inpaint_layer(image, ui.widget.mask.value, method="fast", noisy=True)
        assert scripted.metadata["cyclic_inpaint"]["recipe"] == made
    ui.open()
    assert not ui.shows("Stack")


def test_edges_that_meet_are_named_as_the_screen_shows_them(panel, settings_file):
    panel.open()
    panel.pick("Method", "Fast")
    panel.unfold("Advanced")
    panel.pick("Ends meet", "Left and right")
    assert panel.run().metadata["cyclic_inpaint"]["recipe"]["periodic"] == (-1,)
    panel.viewer.dims.order = (1, 0)
    assert settings_file(panel)["periodic"] == [-2]
    panel.viewer.dims.order = (0, 1)
    settings_file(panel, '{"periodic": [0]}')
    panel.press("Advanced")
    assert panel.value("Ends meet") == "Top and bottom"  # It stays in view while it acts.


def test_a_notice_from_a_plane_that_is_viewed_later_is_shown(ui, recwarn):
    holes = np.repeat(HOLES[None], 40, axis=0)
    holes[7] = True
    ui.open(da.from_array(np.stack([DAMAGED] * 40), (1, -1, -1)), holes, contrast_limits=RADIANS)
    ui.pick("Method", "Fast")
    for _ in range(2):  # napari has cached that plane of the first result.
        ui.viewer.dims.set_current_step(0, 20)
        ui.run()
        assert not ui.warnings
        ui.viewer.dims.set_current_step(0, 7)
        ui.wait(lambda: "Plane 7" in ui.warnings)
    assert not [each for each in recwarn if "Plane 7" in str(each.message)]


def test_slices_that_do_not_line_up_are_planes_unless_the_menu_overrules_the_names(panel):
    offsets = np.array([0, 2.5, 1, -2, 0.5, 3, -1, 2])[:, None, None]
    slices, holes = wrap(TRUTH + offsets)[:, 15:45, 25:55], HOLES[15:45, 25:55]
    panel.pick("Method", "Fast")
    panel.open(slices, holes, axis_labels="zyx")
    assert (recipe(panel.run()).axes, panel.warnings) == ((-2, -1), "")
    panel.pick("Stack", "A volume")
    assert recipe(panel.run()).axes == (-3, -2, -1)
    panel.open(slices, holes, axis_labels="tyx")
    panel.pick("Stack", "Separate planes")
    assert not recipe(panel.run()).along_time
