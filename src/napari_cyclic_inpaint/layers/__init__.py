"""Repair napari layers from a script. Nothing here needs a window."""

from collections.abc import Sequence
from typing import Any

from napari.layers import Image, Layer

from ..options import Options
from ..solver.runtime import Progress
from .layer_metadata import FILE_KEY
from .layer_repair import LayerRepair
from .views import hue_layer, lines_layer, wheel_layer

__all__ = ["denoise_layer", "hue_layer", "inpaint_layer", "lines_layer", "wheel_layer"]


def inpaint_layer(
    image: Image,
    labels: Layer | None = None,
    *,
    weights: Any = None,
    plane: Sequence[int] | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
    **options: Any,
) -> Image:
    """Fill the holes of a phase, orientation or RGB layer.

    Parameters
    ----------
    image : napari.layers.Image
        The layer to repair. It may be lazy or multiscale, and is not changed.
    labels : napari.layers.Labels, Image, Shapes or Points, optional
        Nonzero pixels and figures mark holes where they are shown. Pixels with no transform at
        all count by their index. A mask with fewer axes than the image applies along the
        leading ones, as napari shows it. Without one, NaN and `nodata` are the holes.
    weights : napari.layers.Image or array, optional
        Only with ``unwrap=True``: trust in each pixel, which says where to tear.
    plane : sequence of int, optional
        Repair one plane alone: its index along each axis that is not in `axes`.
    backend : {"auto", "numpy", "numba"}
        The results are identical, bit for bit.
    progress : callable, optional
        Called with the fraction done. An exception raised in it cancels the work.
    **options
        `value_range`, `nodata`, `axes`, `spacing`, `time_axis`, `periodic`, `method` and
        `settings`, as for `inpaint`, and for an RGB layer `space` and `channels`, as for
        `inpaint_rgb`. `spacing` defaults to what the layer's scale, units and affine give, and
        `nodata` to that of a file which this plugin's reader opened.

        Four more change the holes or the result, in this order. ``keep_outside=True`` leaves the
        holes that reach the border, as `masks.enclosed` does. ``find_damage=True`` adds those of
        `masks.find_damage`. ``grow=n`` widens them all by n pixels. ``unwrap=True`` unwraps the
        repaired image, as `napari_cyclic_inpaint.unwrap` does. Colour can be neither searched for
        damage nor unwrapped.

    Returns
    -------
    napari.layers.Image
        A new layer that lies exactly on `image`, lazy if that is. Angles are shown over one
        period in a cyclic colormap, and linear values as in `image`. Unwrapped values are floats
        in a linear colormap; of a lazy stack, one plane is computed for its limits.
        ``metadata["cyclic_inpaint"]`` holds the options used, the stages that ran, the expected
        errors and the version.

    Examples
    --------
    >>> import numpy as np
    >>> from napari.layers import Image, Labels
    >>> degrees = np.tile([340.0, 350.0, 123.0, 10.0, 20.0, 30.0], (6, 1))
    >>> holes = Labels((degrees == 123).astype(np.uint8))
    >>> layer = inpaint_layer(Image(degrees, name="phase"), holes, value_range=(0, 360))
    >>> layer.name, round(float(layer.data[3, 2])) % 360
    ('phase filled', 0)
    """
    repair = LayerRepair(image, labels, weights, _options(image, False, options), plane, backend)
    return repair.run(progress)


def denoise_layer(
    image: Image,
    labels: Layer | None = None,
    *,
    weights: Any = None,
    plane: Sequence[int] | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
    **options: Any,
) -> Image:
    """Denoise a phase, orientation or RGB layer, and fill its holes.

    Parameters
    ----------
    image : napari.layers.Image
        The layer to denoise. It may be lazy or multiscale, and is not changed.
    labels : napari.layers.Labels, Image, Shapes or Points, optional
        Marks the holes, as for `inpaint_layer`. Without it, NaN and `nodata` are the holes.
    weights : napari.layers.Image or array, optional
        Trust in each pixel, such as coherence or magnitude.
    plane : sequence of int, optional
        Denoise one plane alone: its index along each axis that is not in `axes`.
    backend : {"auto", "numpy", "numba"}
        The results are identical, bit for bit.
    progress : callable, optional
        Called with the fraction done. An exception raised in it cancels the work.
    **options
        Those of `inpaint_layer`, and `strength` as for `napari_cyclic_inpaint.denoise`.

    Returns
    -------
    napari.layers.Image
        As for `inpaint_layer`.

    Examples
    --------
    >>> import numpy as np
    >>> from napari.layers import Image
    >>> noisy = np.random.default_rng(0).normal(90, 10, (32, 32))
    >>> layer = denoise_layer(Image(noisy), value_range=(0, 360))
    >>> bool(layer.data.std() < noisy.std() / 2)
    True
    """
    repair = LayerRepair(image, labels, weights, _options(image, True, options), plane, backend)
    return repair.run(progress)


def _options(image: Image, noisy: bool, given: dict[str, Any]) -> Options:
    stated = getattr(image, "metadata", {}).get(FILE_KEY, {})
    return Options(noisy=noisy, **{"nodata": stated.get("nodata"), **given})
