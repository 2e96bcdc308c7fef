import numpy as np
import pytest
from skimage import color

from napari_cyclic_inpaint.values.colour import SPACES, to_hsv

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
CUBE = np.indices((6, 6, 6)).reshape(3, -1).T / 5


def test_hsv_agrees_with_scikit_image():
    assert np.allclose(np.stack(to_hsv(CUBE), axis=-1), color.rgb2hsv(CUBE))


@pytest.mark.parametrize("space", SPACES.values())
@pytest.mark.parametrize("colours", [CUBE, CUBE[:0]])
def test_colours_come_back(space, colours):
    assert np.allclose(space.join(*space.split(colours)), colours, atol=1e-4)
    assert np.allclose(space.from_own(*space.own(colours)), colours, atol=1e-4)


@pytest.mark.parametrize("space", SPACES.values())
def test_chroma_along_its_own_hue_is_whole_and_against_it_negative(space):
    hue, chroma, _ = space.split(CUBE)
    assert np.allclose(space.chroma_along(CUBE, hue), chroma)
    assert np.allclose(space.chroma_along(CUBE, hue + 0.5), -chroma)


@pytest.mark.parametrize("space", SPACES.values())
def test_channels_beyond_the_gamut_give_a_colour(space):
    rgb = space.join(*(CUBE.T * 3 - 1))
    assert 0 <= rgb.min() <= rgb.max() <= 1
