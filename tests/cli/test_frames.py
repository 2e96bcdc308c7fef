"""Files that are the frames of one movie."""

import json
import math
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scenes import ball
from scipy import ndimage

from napari_cyclic_inpaint import error_map, inpaint

Y, X = np.indices((40, 48))
RISING = np.stack([0.3 * X + 0.9 * k for k in range(12)])
FILES = "--time-axis files"


def save(pattern, frames):
    for k, frame in enumerate(frames, 1):
        (path := Path(pattern.format(k))).parent.mkdir(exist_ok=True, parents=True)
        tifffile.imwrite(path, np.angle(np.exp(1j * frame)).astype("f4"), resolution=(k, k))


def load(pattern, numbers=range(1, 13)):
    return np.stack([tifffile.imread(pattern.format(k)) for k in numbers])


@pytest.mark.parametrize(
    ("inputs", "line", "results"),
    [
        ("in/t{}.tif", "in", "out/t{}.tif"),
        ("in/day {}/a.tif", "in/*/a.tif", "out/day {}/a.tif"),
        ("in/t{}.tif", " ".join(f"in/t{k}.tif" for k in range(12, 0, -1)), "out/t{}.tif"),
    ],
    ids=["folder", "a folder each", "named"],
)
def test_frames_are_unwrapped_on_one_turn_and_keep_their_own_tags(command, inputs, line, results):
    save(inputs, RISING)
    command(f"unwrap {line} {FILES} -o out")
    assert np.ptp(load(results) - RISING) < 1e-3
    with tifffile.TiffFile(results.format(10)) as tiff:
        assert tiff.pages[0].resolution == (10, 10)


def test_each_folder_is_a_movie(command):
    save("in/a/t{}.tif", RISING[:4]), save("in/b/t{}.tif", RISING[:4, :30])
    command(f"unwrap in/*/ {FILES} -o out")
    assert np.ptp(load("out/b/t{}.tif", range(1, 5)) - RISING[:4, :30]) < 1e-3


def test_holes_are_filled_from_other_files_as_in_a_stack(command):
    field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(40, 60)), 2) * 10
    holes = np.stack([ball(Y.shape, (20, 10 + 14 * (k % 3)), 4 + k % 2) for k in range(5)])
    save("in/t{}.tif", np.where(holes, 0, [field[:, k : k + 48] for k in range(5)]))
    Path("masks").mkdir()
    for k, each in enumerate(holes, 1):
        Image.fromarray(each).save(f"masks/t{k}.png")
    command(f"fill in {FILES} --axes 0 1 --range -pi pi --mask masks --error-map errors -o out")
    movie, result, errors = (load(f"{n}/t{{}}.tif", range(1, 6)) for n in ("in", "out", "errors"))
    options = {"value_range": (-math.pi, math.pi), "time_axis": 0}
    assert np.array_equal(result, inpaint(movie, holes, **options))
    assert np.allclose(errors, error_map(movie, holes, **options), rtol=0.01)
    rows = sorted(json.loads(command("report out --json")), key=lambda row: row["input"])
    assert [row["pixels_filled"] for row in rows] == holes.sum((1, 2)).tolist()
    command("fill in --mask masks --settings out/t2.tif -o again")
    assert np.array_equal(load("again/t{}.tif", range(1, 6)), result)


def test_a_movie_is_resumed_and_every_frame_depends_on_all(command):
    save("in/t{}.tif", RISING)
    line = f"unwrap in {FILES} -o out"
    command(line)
    Path("out/t11.tif").unlink()
    assert "1 repaired, 11 skipped" in command(line)
    assert np.ptp(load("out/t{}.tif") - RISING) < 1e-3
    save("in/t{}.tif", RISING[:1] + 0.1)
    assert "12 failed" in command(line, status=1)


def test_a_bad_or_unlike_frame_is_named_and_the_others_are_done(command):
    save("in/t{}.tif", RISING), save("in/a{}.tif", RISING[:1, :9])
    Path("in/t5.tif").write_bytes(b"")
    said = command(f"unwrap in {FILES} -o out", status=1)
    assert ("t5.tif failed: It is empty" in said, "a1.tif failed: It holds" in said) == (True, True)
    others = [k for k in range(12) if k != 4]
    assert np.ptp(load("out/t{}.tif", np.add(others, 1)) - RISING[others]) < 1e-3


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_one_private_frame_makes_every_result_private(command):
    save("in/t{}.tif", RISING[:3])
    Path("in/t2.tif").chmod(0o600)
    command(f"unwrap in {FILES} -o out")
    assert [path.stat().st_mode & 0o077 for path in Path("out").iterdir()] == [0, 0, 0]


def test_a_file_that_is_a_movie_is_no_frame(command):
    tifffile.imwrite("a.tif", RISING.astype("f4"), imagej=True, metadata={"axes": "TYX"})
    assert "movie by itself" in command(f"unwrap a.tif {FILES} -o out", status=1)
