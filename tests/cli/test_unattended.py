"""From a damaged folder to unwrapped phase and its errors, through the command."""

from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image
from scenes import ball, same

from napari_cyclic_inpaint import error_map, masks, unwrap
from napari_cyclic_inpaint.files.opening import open_images
from napari_cyclic_inpaint.stacks.tiles.block_solver import BlockSolver

Y, X = np.indices((60, 70))
RNG = np.random.default_rng(0)
HEIGHT = 25 * np.exp(-((Y - 25) ** 2 + (X - 40) ** 2) / 900) + RNG.normal(0, 0.03, Y.shape)
HOLES = ball(Y.shape, (35, 25), 6)
PHASE = np.angle(np.exp(1j * np.where(HOLES, RNG.uniform(0, 7, Y.shape), HEIGHT))).astype("f4")
CODES = (PHASE / (2 * np.pi) % 1 * 256).astype("u1")


def save(name, array):
    if name.endswith(".tif"):
        tifffile.imwrite(name, array, imagej=array.dtype.kind == "u", resolution=(4, 4))
    elif name.endswith(".npy"):
        np.save(name, array)
    elif name.endswith(".zarr"):
        zarr.create_array(name, data=array)
    elif name.endswith(".nii"):
        nibabel.save(nibabel.Nifti1Image(array, np.eye(4)), name)
    elif name.endswith(".h5"):
        with h5py.File(name, "w") as file:
            file["phase"] = array
    else:
        Image.fromarray(array).save(name)


def load(name):
    data = open_images(Path(name))[0].data
    pixels = np.asarray(data[(slice(None),) * len(data.shape)])
    return pixels if pixels.shape[-2:] == Y.shape else pixels.T


@pytest.mark.parametrize(
    ("name", "array", "period"),
    [
        ("a.tif", PHASE, 2 * np.pi),
        ("a.tif", CODES, 256),
        ("a.npy", np.exp(1j * PHASE), 2 * np.pi),
        ("a.zarr", CODES, 256),
        ("a.nii", CODES, 256),
        ("a.h5", CODES, 256),
        ("a.png", CODES, 256),
        ("a.png", np.dstack([CODES] * 3), 256),
    ],
)
def test_a_folder_is_found_filled_unwrapped_and_judged(command, name, array, period):
    Path("in").mkdir()
    save(f"in/{name}", array)
    line = "unwrap in --find-damage --error-map errors -o out --quick-look"
    assert "unwrapped" in command(line)
    result, errors = (load(f"{each}/{name.replace('.png', '.tif')}") for each in ("out", "errors"))
    assert (result.dtype, errors.dtype) == ("f4", "f4")
    off = result / period * 2 * np.pi - HEIGHT
    off = np.abs(off - np.median(off))
    assert off.max() < 0.5
    assert np.count_nonzero(errors[~HOLES]) < 10
    assert 0.4 < errors[HOLES].mean() / period * 2 * np.pi / off[HOLES].mean() < 4
    assert "done already" in command(line)


def test_the_command_gives_what_the_functions_do(command):
    save("in.npy", PHASE)
    command("unwrap in.npy --find-damage --error-map errors.npy -o out.npy")
    found = masks.find_damage(PHASE)
    assert same(np.load("out.npy"), unwrap(PHASE, found))
    assert np.allclose(np.load("errors.npy"), error_map(PHASE, found), rtol=0.01)


def test_an_error_map_is_added_to_a_finished_result_without_a_second_fill(command, monkeypatch):
    save("in.npy", np.stack([np.where(HOLES, np.nan, PHASE)] * 30))
    command("fill in.npy -o out.tif")
    solved, apply = [], BlockSolver.apply
    monkeypatch.setattr(BlockSolver, "apply", lambda *a: solved.append(1) or apply(*a))
    assert "errors.ome.zarr" in command("fill in.npy -o out.tif --error-map errors.ome.zarr")
    assert len(solved) <= 4
    assert same(load("errors.ome.zarr") > 0, [HOLES] * 30)


def test_other_channels_pass_through_and_have_no_error(command):
    both = np.stack([HEIGHT.astype("f4"), np.where(HOLES, np.nan, PHASE)])
    tifffile.imwrite("in.tif", both, imagej=True, metadata={"axes": "CYX"})
    command("unwrap in.tif --channel 1 --error-map errors.tif -o out.tif")
    assert same(load("out.tif")[0], both[0])
    assert same(load("errors.tif") > 0, [HOLES & False, HOLES])


def test_each_image_of_a_file_gets_its_map(command):
    holed = np.where(HOLES, np.nan, PHASE)
    with tifffile.TiffWriter("in.ome.tif") as file:
        file.write(holed)
        file.write(holed[::-1])
    command("fill in.ome.tif --error-map errors.ome.tif -o out.ome.tif")
    with tifffile.TiffFile("errors.ome.tif") as file:
        assert same([series.asarray() > 0 for series in file.series], [HOLES, HOLES[::-1]])


def test_colour_gets_one_error_and_is_not_unwrapped(command):
    save("in.png", np.dstack([CODES, CODES.T[:60, :60].repeat(2, 1)[:, :70], CODES[::-1]]))
    save("holes.png", HOLES)
    command("fill in.png --mask holes.png --error-map errors.tif -o out.png")
    assert same(load("errors.tif") > 0, HOLES)
    assert "colour" in command("unwrap in.png -o no.tif", status=1)


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("unwrap in.npy -o out.png", 2, "cannot hold"),
        ("fill in.npy -o out.npy --error-map errors.jpg", 2, "cannot hold"),
        ("fill in.npy -o out.npy --error-map out.npy", 2, "place of its own"),
        ("fill in.npy -o out --error-map out", 2, "place of its own"),
        ("fill in.npy -o out.npy --error-map in.npy --overwrite", 1, "change an input"),
        ("fill in.npy -o out.npy --error-map mine.npy", 1, "in the way"),
    ],
)
def test_a_bad_place_is_refused_before_any_work(command, line, status, words):
    save("in.npy", PHASE)
    save("mine.npy", CODES)
    assert words in command(line, status=status)
    assert sorted(path.name for path in Path().iterdir()) == ["in.npy", "mask.png", "mine.npy"]


def test_an_error_map_never_passes_for_the_result(command):
    save("in.npy", np.where(HOLES, np.nan, PHASE))
    command("fill in.npy -o out.npy --error-map errors.npy")
    assert "in the way" in command("fill in.npy -o errors.npy --settings out.npy", status=1)


def test_the_outside_stays_unless_it_is_asked_for(command):
    outside = ~ball(Y.shape, (30, 30), 20)
    save("in.npy", np.where(outside | HOLES, np.nan, PHASE))
    for flag, left in ("", outside), ("--keep-outside", outside), ("--no-keep-outside", False):
        command(f"fill in.npy --method fast -o out.npy --overwrite {flag}")
        assert (np.isnan(np.load("out.npy")) == left).all()


def test_a_mask_of_the_good_pixels_is_refused_until_a_flag_settles_it(command):
    save("in.npy", PHASE)
    save("good.png", ~HOLES)
    line = "fill in.npy --mask good.png --range -pi pi --method fast -o"
    said = command(f"{line} no.npy", status=1)
    assert ("--invert-mask" in said, "--no-invert-mask" in said) == (True, True)
    command(f"{line} kept.npy --invert-mask")
    assert same(np.load("kept.npy") != PHASE, HOLES)
    assert "Most of it was filled" in command(f"{line} erased.npy --no-invert-mask")


def test_a_tight_mask_is_filled_from_beyond_its_rim_or_grown(command):
    tight = ball(Y.shape, (30, 35), 10)
    save("in.npy", np.where(masks.grow(tight, 2), RNG.uniform(-3, 3, Y.shape), 0.01 * X))
    save("tight.png", tight)
    command("fill in.npy --mask tight.png -o tight.npy")
    assert np.abs(np.load("tight.npy") - 0.01 * X)[tight].max() < 0.01
    command("fill in.npy --mask tight.png --grow 2 -o grown.npy")
    assert np.abs(np.load("grown.npy") - 0.01 * X).max() < 0.01


def test_a_plane_beyond_the_sample_that_wraps_sets_the_range(command):
    stack = np.stack([np.where(HOLES, np.nan, 0.02 * (X + Y))] * 40)
    stack[29] = np.where(HOLES, np.nan, PHASE)
    save("in.npy", stack)
    assert "radians, -pi to pi" in command("fill in.npy --method fast -o out.npy")
