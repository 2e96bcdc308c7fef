from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
from PIL import Image, PngImagePlugin
from sample_files import write_image

from napari_cyclic_inpaint.files.opening import open_image


def noise(shape, dtype="u1"):
    return np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape).astype(dtype)


def copy(source, target):
    write_image(target, replace(open_image(source), provenance='{"a": 1}'))
    assert open_image(target).provenance == '{"a": 1}'
    return target


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("samples", [(), (2,), (3,), (4,)])
def test_png_keeps_every_bit(tmp_path, dtype, samples):
    pixels = noise((20, 30, *samples), dtype)
    (tmp_path / "in.png").write_bytes(imagecodecs.png_encode(pixels))
    result = imagecodecs.png_decode(copy(tmp_path / "in.png", tmp_path / "out.png").read_bytes())
    assert result.dtype == pixels.dtype
    assert np.array_equal(result, pixels)
    assert np.array_equal(open_image(copy(tmp_path / "in.png", tmp_path / "out.tif")).data, pixels)


@pytest.mark.parametrize(("mode", "shown"), [("P", "RGB"), ("1", "L")])
def test_palette_and_one_bit_png_read_as_they_look(tmp_path, mode, shown):
    picture = Image.fromarray(noise((20, 30, 3))).convert(mode)
    picture.save(tmp_path / "in.png")
    assert np.array_equal(open_image(tmp_path / "in.png").data, picture.convert(shown))


def test_png_keeps_its_resolution_and_text(tmp_path):
    info = PngImagePlugin.PngInfo()
    info.add_text("Title", "by night")
    Image.fromarray(noise((20, 30))).save(tmp_path / "in.png", dpi=(254, 127), pnginfo=info)
    with Image.open(copy(tmp_path / "in.png", tmp_path / "out.png")) as result:
        assert result.info["dpi"] == pytest.approx((254, 127))
        assert result.info["Title"] == "by night"


@pytest.mark.parametrize("name", ["out.png", "out.jpg"])
def test_jpeg_is_turned_upright_once(tmp_path, name):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(noise((20, 30))).save(tmp_path / "in.jpg", exif=exif, dpi=(254, 254))
    with Image.open(tmp_path / "in.jpg") as stored:
        upright = np.rot90(np.asarray(stored), -1).astype(int)
    result = open_image(copy(tmp_path / "in.jpg", tmp_path / name)).data
    assert np.abs(result - upright).max() <= (2 if name.endswith("jpg") else 0)
    with Image.open(tmp_path / name) as written:
        assert written.info["dpi"] == pytest.approx((254, 254))


@pytest.mark.parametrize("name", ["in.png", "in.jpg"])
def test_a_truncated_picture_is_refused(tmp_path, name):
    Image.fromarray(noise((60, 60))).save(tmp_path / name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:900])
    with pytest.raises(ValueError, match="again"):
        open_image(tmp_path / name)


def test_an_animated_png_is_refused_with_the_cure(tmp_path):
    first, *others = map(Image.fromarray, noise((3, 20, 30)))
    first.save(tmp_path / "in.png", save_all=True, append_images=others)
    with pytest.raises(ValueError, match=r"animated.*TIFF stack"):
        open_image(tmp_path / "in.png")
