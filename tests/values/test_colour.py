import numpy as np
import pytest
from skimage import color

from napari_cyclic_inpaint.values.colour import CONVERSIONS, to_hsv

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
CUBE = np.indices((6, 6, 6)).reshape(3, -1).T / 5


def test_hsv_agrees_with_scikit_image():
    assert np.allclose(np.stack(to_hsv(CUBE), axis=-1), color.rgb2hsv(CUBE))


@pytest.mark.parametrize("space", CONVERSIONS)
@pytest.mark.parametrize("colours", [CUBE, CUBE[:0]])
def test_colours_come_back(space, colours):
    forward, backward = CONVERSIONS[space]
    assert np.allclose(backward(*forward(colours)), colours, atol=1e-4)


@pytest.mark.parametrize("space", CONVERSIONS)
def test_channels_beyond_the_gamut_give_a_colour(space):
    rgb = CONVERSIONS[space][1](*(CUBE.T * 3 - 1))
    assert 0 <= rgb.min() <= rgb.max() <= 1
