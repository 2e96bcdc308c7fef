"""Copy as command, tested by running what it copies."""

import shlex
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, NOISY, PLUGIN, STACK, TRUTH, gap, wrap
from qtpy.QtWidgets import QApplication
from typer.testing import CliRunner

from napari_cyclic_inpaint.batch.command_line import command_text
from napari_cyclic_inpaint.cli.app import app
from napari_cyclic_inpaint.files.opening import open_image
from napari_cyclic_inpaint.files.saving import save_array

X = np.indices(TRUTH.shape)[1]
GAPS = np.where(HOLES, np.nan, STACK)


@pytest.fixture
def repeat(panel, answer, tmp_path, monkeypatch):
    """Copies the command and runs it. Returns the last output's path, and the words."""
    monkeypatch.chdir(tmp_path)
    answer(tmp_path / "saved")

    def run():
        panel.export("Copy as command")
        assert panel.status.startswith("Copied")
        for line in QApplication.clipboard().text().splitlines():
            _, *words = shlex.split(line.replace("\\", "/"))
            done = CliRunner().invoke(app, words)
            assert done.exit_code == 0, (line, done.output)
        return Path(words[words.index("--output") + 1]), words

    return run


def pixels(path):
    return np.asarray(open_image(path).data)


def opened(panel, path, plugin=PLUGIN, **options):
    layers = panel.viewer.open(path, plugin=plugin, **options)
    panel.settle()
    return layers


def test_layers_that_no_file_holds_are_saved_for_it(panel, repeat):
    panel.open(DAMAGED_STACK[:2], name='-<b>it\'s</b> "$(x)" `y` \\ é*')
    result = panel.run()
    assert np.array_equal(pixels(repeat()[0]), result.data)
    assert len(list(Path("saved").iterdir())) == 2


@pytest.mark.parametrize("name", ["it's $HOME [1].ome.tif", "in.ome.zarr"])
def test_a_channel_with_its_weights_is_named_in_its_file(panel, repeat, name):
    channels = np.stack([np.stack([0.6 + X / 200, wrap(NOISY + k / 9)]) for k in range(2)])
    save_array(name, np.float32(channels), options=None, axis_names="tcyx")
    layers = sorted(opened(panel, Path(name).absolute()), key=lambda layer: layer.name)
    panel.widget.image.value = layers[1]
    panel.pick("Task", "Denoise")
    panel.pick("Weights", layers[0].name)
    result = panel.run()
    assert result, panel.status
    output, words = repeat()
    assert (Path(words[1]).name, Path("saved").exists()) == (name, False)
    assert np.array_equal(pixels(output)[:, 1], np.asarray(result.data))


def test_a_volume_is_named_by_the_axes_of_its_file(panel, repeat):
    nibabel.save(nibabel.Nifti1Image(DAMAGED_STACK.T, np.diag([1, 1, 3, 1])), "in.nii")
    (image,) = opened(panel, Path("in.nii").absolute())
    panel.viewer.add_labels(HOLES, name="holes", units=image.units[1:])
    panel.pick("Stack", "A volume")
    result = panel.run()
    assert gap(pixels(repeat()[0]).T, np.asarray(result.data)) < 1e-3


@pytest.mark.parametrize(("count", "stack"), [(4, "Separate"), (4, "A movie"), (3, "Separate")])
def test_a_stack_of_files_is_repaired_whole(panel, repeat, tmp_path, count, stack):
    (tmp_path / "frames").mkdir()
    paths = [tmp_path / "frames" / f"t{k}.tif" for k in range(4)]
    for path, frame in zip(paths, GAPS, strict=True):
        tifffile.imwrite(path, frame)
    opened(panel, paths[:count], "napari", stack=True)
    panel.pick("Stack", stack)
    result = panel.run()
    output, _ = repeat()
    frames = [pixels(output / x.name) for x in paths] if count == 4 else pixels(output)
    assert np.array_equal(frames, np.asarray(result.data))


@pytest.mark.parametrize("painted", [False, True])
def test_found_damage_is_found_again_unless_it_was_painted_on(panel, repeat, painted):
    noise = np.random.default_rng(0).uniform(-3, 3, HOLES.shape)
    tifffile.imwrite("in.tif", np.where(HOLES, noise, TRUTH))
    opened(panel, Path("in.tif").absolute(), "napari")
    panel.press("Find damage")
    if painted:
        panel.widget.mask.value.paint((9, 9), 1)
    result = panel.run()
    output, words = repeat()
    assert ("--mask" in words, "--find-damage" in words) == (painted, not painted)
    assert np.array_equal(pixels(output), result.data)


def test_each_step_of_a_chain_gets_a_line(panel, repeat):
    for name, data in (("in.tif", DAMAGED), ("dust mask.tif", np.uint8(HOLES))):
        tifffile.imwrite(name, data)
        opened(panel, Path(name).absolute())
    panel.run()
    panel.press("Continue")
    panel.pick("Task", "Flatten and unwrap")
    result = panel.run()
    assert np.array_equal(pixels(repeat()[0]), result.data)
    assert not Path("saved").exists()


WORDS = ["--range", "-3.14", r"C:\a b\it's (1), é&.tif", r"\\lab\c$\*.tif", "alpha=1:0", "$x `y's"]


def test_windows_gets_quotes_that_both_its_shells_take():
    assert command_text([WORDS], windows=True).split(" ", 2)[2] == (
        r""""C:\a b\it's (1), é&.tif" "\\lab\c$\*.tif" alpha=1:0 """ + "'$x `y''s'"
    )
