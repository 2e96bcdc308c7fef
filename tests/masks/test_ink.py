"""One colour of the ink finds its stroke with the faint rim, and spares the tissue."""

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

from napari_cyclic_inpaint import masks, samples

TISSUE = samples.stained_tissue().truth[:300, :300]
Y, X = np.indices((300, 300))
COVER = ndimage.gaussian_filter(1.0 * (abs(np.hypot(Y - 150, X - 140) - 90) < 7), 2)
CLEAR = ~ndimage.binary_dilation(COVER > 0.01, iterations=6)


def inked(ground, passed):
    """Ink passes a share of each colour's light, and thins out towards the left."""
    return (ground * np.power(passed, (COVER * (0.4 + X / 300))[..., None])).astype(np.uint8)


@pytest.mark.parametrize("ground", [TISSUE, np.full_like(TISSUE, 240)], ids=["tissue", "glass"])
@pytest.mark.parametrize("passed", [(0.2, 0.7, 0.5), (0.9, 0.2, 0.25), (0.08, 0.08, 0.08)])
def test_a_click_finds_the_stroke(ground, passed):
    image = inked(ground, passed)
    found = masks.from_colour(image, np.median(image[149:152, 229:232], (0, 1)))
    assert found[COVER > 0.5].mean() > 0.95
    assert found[CLEAR].mean() < 0.02


@pytest.mark.parametrize("other", [(60, 60, 60), (120, 70, 20), (20, 50, 200)])
def test_a_shadow_or_another_ink_is_spared(other):
    image = inked(np.full_like(TISSUE, 240), (0.2, 0.7, 0.5))
    image[:25] = other
    found = masks.from_colour(image, image[150, 230])
    assert found[COVER > 0.5].all()
    assert not found[:25].any()


def test_a_soft_stroke_leaves_no_tint_on_the_glass():
    cover = np.exp(-np.maximum(abs(Y - 150) - 5, 0) / 2.5)
    image = (240 * np.power((0.3, 0.8, 0.7), cover[..., None])).round().astype(np.uint8)
    assert image[~masks.from_colour(image, image[150, 150])].min() >= 234


@pytest.mark.parametrize("width", [1, 5])
def test_white_text_is_found(width):
    strokes = (width > Y % 20) & (abs(X - 60) < 30) & (Y < 100)
    found = masks.from_colour(np.where(strokes[..., None], 1, TISSUE / 330), (255, 255, 255))
    assert found[strokes].all()
    assert not found[~ndimage.binary_dilation(strokes, iterations=6)].any()


def test_a_lazy_stack_is_searched_for_the_ink_and_stays_lazy():
    image = inked(TISSUE, (0.2, 0.7, 0.5))
    found = masks.from_colour(da.stack([image, TISSUE, TISSUE]), image[150, 230])
    assert isinstance(found, da.Array)
    assert np.array_equal(found[0].compute(), masks.from_colour(image, image[150, 230]))
    assert found[1].mean() < 0.01


def test_a_colour_that_the_image_lacks_is_refused():
    with pytest.raises(ValueError, match="No pixel has about that colour"):
        masks.from_colour(TISSUE, (0, 255, 0))
