"""The quick look and the demo."""

import re
from pathlib import Path

import numpy as np
from PIL import Image
from sample_files import SHAPE, holed, ramp

from napari_cyclic_inpaint.batch.drawing import Scale

cyclic_colours = Scale(0, 1, is_cyclic=True).colours


def test_the_colours_meet_at_the_wrap():
    low, high, missing = cyclic_colours(np.array([0.001, 0.999, np.nan])).astype(int)
    assert np.abs(low - high).max() <= 2
    assert missing[1] > max(missing[0], missing[2])


def test_the_quick_look_shows_a_plane_with_holes_before_and_none_after(command):
    pixels = ramp(shape=(5, *SHAPE))
    pixels[3] = holed(pixels[3])
    np.save("in.npy", pixels)
    command("fill in.npy -o out.npy")
    assert "skipped" in command("fill in.npy -o out.npy --quick-look")
    picture = np.asarray(Image.open("out.npy.quick-look.png"))
    before, after = np.split((picture == cyclic_colours(np.array(np.nan))).all(-1), 2, axis=1)
    assert before.any()
    assert not after.any()


def test_a_drawing_replaces_only_a_drawing(command):
    np.save("in.npy", holed(ramp()))
    for name in ("out.npy.quick-look.png", "before.png"):
        Path(name).write_bytes(Path("mask.png").read_bytes())
    assert "--overwrite" in command("fill in.npy -o out.npy --quick-look", status=1)
    assert "in the way" in command("demo --output .", status=2)
    command("fill in.npy -o out.npy --quick-look --overwrite")
    command("fill in.npy -o out.npy --quick-look")


def test_the_demo_beats_ordinary_inpainting(command):
    ours, ordinary, _ = map(float, re.findall(r"^  (\d\.\d+)", command("demo"), re.MULTILINE))
    assert ours < ordinary / 2
    before, after, error = (
        np.asarray(Image.open(f"demo-output/{name}.png")) for name in ("before", "after", "error")
    )
    assert 0 < (before != after).any(-1).mean() < 0.1
    assert error.shape[1] > 2 * before.shape[1]


def test_a_faint_specimen_shows_in_the_quick_look_of_a_flat_field(command):
    y, x = np.indices(SHAPE)
    cell = 0.2 * (np.hypot(y - 24, x - 20) < 7)
    np.save("in.npy", np.angle(np.exp(1j * (0.4 * x + cell))))
    command("flatten in.npy --range -pi pi -o out.npy --quick-look")
    picture = np.asarray(Image.open("out.npy.quick-look.png").convert("L")).astype(int)
    row = picture[len(picture) // 2, picture.shape[1] // 2 + 20 :]
    assert np.ptp(row) > 200
