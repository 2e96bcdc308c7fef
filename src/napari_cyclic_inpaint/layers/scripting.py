"""What Run does, as functions of layers."""

import inspect
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeAlias

from napari.layers import Image, Layer
from numpy.typing import ArrayLike

from ..api.calls import Axes, AxisKey, Spacing
from ..files.formats.table import split_name
from ..files.opening import open_images
from ..files.settings_file import read_provenance
from ..options import Options, ValueRange
from ..settings import Settings
from ..solver.runtime import BACKENDS, Progress
from .file_facts import history
from .layer_metadata import METADATA_KEY, is_result, recorded, stated
from .layer_repair import LayerRepair

Like: TypeAlias = Layer | Mapping[str, Any] | str | os.PathLike[str]
P = ParamSpec("P")


def inpaint_layer(
    image: Image,
    labels: Layer | None = None,
    *,
    like: Like | None = None,
    value_range: ValueRange | None = None,
    nodata: float | Literal["stated"] | None = "stated",
    axes: Axes = None,
    spacing: Spacing = None,
    time_axis: AxisKey | None = None,
    periodic: Axes = None,
    space: str | None = None,
    stored: str | None = None,
    channels: str | None = None,
    invert_mask: bool | None = None,
    keep_outside: bool | None = None,
    find_damage: bool | None = None,
    grow: float | None = None,
    noisy: bool | None = None,
    strength: float | None = None,
    flatten: bool | None = None,
    blank: Image | ArrayLike | Literal["frames"] | None = None,
    specimen: Layer | ArrayLike | None = None,
    degree: int | None = None,
    unwrap: bool | None = None,
    weights: Image | ArrayLike | None = None,
    method: str | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    plane: Sequence[int] | None = None,
    backend: str = BACKENDS[0],
    progress: Progress | None = None,
) -> Image:
    """Fill the holes of a phase, orientation or RGB layer, with the choices that the widget makes.

    An option that is left out comes from `like`, or else has its usual default.

    Parameters
    ----------
    image : napari.layers.Image
        The layer to repair. It may be lazy or multiscale, and is not changed.
    labels : napari.layers.Labels, Image, Shapes or Points, optional
        Nonzero pixels and figures mark holes where they are shown. Pixels with no transform at
        all count by their index. A mask with fewer axes than the image applies along the
        leading ones, as napari shows it. Without one, NaN and `nodata` are the holes.
    like : napari.layers.Image, path or dict, optional
        Repeat the task and options of a result layer, a result's file, a settings file or a
        recipe. Give `labels`, `weights`, `blank` and `specimen` again: a recipe holds no pixels.
    value_range : (low, high) or "linear", optional
        As for `inpaint`.
    nodata : number or None, optional
        The value that marks a missing pixel. By default, it is what the layer's file states.
    axes : tuple of int or str, optional
        The spatial axes, by number or label. By default the last two, and z if its slices line up.
    spacing : tuple of float, optional
        By default, what the layer's scale, units and affine give.
    time_axis : int or str, optional
        The axis of a movie's frames. By default one that is labelled t, or has a unit of time.
    periodic : int, str or tuple of these, optional
        The axes whose last pixel lies next to their first. By default a longitude that goes round.
    space : {"hsv", "lch"}, optional
        The colour space in which an RGB layer's hue is taken.
    stored : {"rgb", "hsv"}, optional
        What an RGB layer's channels really hold. With "hsv", `value_range` is the hue's.
    channels : {"all", "hue"}, optional
        With "hue", an RGB layer's pixels keep their other two channels.
    invert_mask : bool, optional
        Whether `labels` marks the pixels to keep.
    keep_outside : bool, optional
        True leaves all holes that reach the border, and False fills them all. By default, wide
        no-data around the specimen stays.
    find_damage : bool, optional
        Add the holes that `masks.find_damage` finds. Not for colour.
    grow : float, optional
        Widen every hole by so many pixels.
    noisy : bool, optional
        Denoise too, as `denoise_layer` does.
    strength : float, optional
        For denoising, as for `denoise`.
    flatten : bool, optional
        Remove the background, as `flatten` does.
    blank : napari.layers.Image, array or "frames", optional
        For flattening: an empty field, or "frames" to take it from the movie.
    specimen : napari layer or array, optional
        For flattening: nonzero marks what is no background.
    degree : int, optional
        For flattening: that of the polynomial. By default it is chosen.
    unwrap : bool, optional
        Unwrap the repaired image, as `unwrap` does. Not for colour.
    weights : napari.layers.Image or array, optional
        For denoising and unwrapping: trust in each pixel, such as coherence or magnitude.
    method : {"auto", "fast", "cppa", "paper"}, optional
        As for `inpaint`.
    settings : Settings or dict, optional
        The solver's parameters, in place of a `method`.
    plane : sequence of int, optional
        Repair one plane alone: its index along each axis that is not in `axes`.
    backend : {"auto", "numpy", "numba"}
        The results are identical, bit for bit.
    progress : callable, optional
        Called with the fraction done. An exception raised in it cancels the work.

    Returns
    -------
    napari.layers.Image
        A new layer that lies exactly on `image`, lazy if that is. Angles are shown over one
        period in a cyclic colormap, and linear values as in `image`. Unwrapped values are floats
        in a linear colormap; of a lazy stack, one plane is computed for its limits.
        ``metadata["cyclic_inpaint"]`` holds the ``"recipe"`` of options used, the stages that ran,
        the expected errors and the version.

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
    if not isinstance(image, Image):
        raise ValueError(f"image must be a napari Image layer; got {type(image).__name__}.")
    is_named_blank = isinstance(blank, str)
    given: dict[str, Any] = {
        "value_range": value_range,
        "axes": axes,
        "spacing": spacing,
        "time_axis": time_axis,
        "periodic": periodic,
        "space": space,
        "stored": stored,
        "channels": channels,
        "invert_mask": invert_mask,
        "keep_outside": keep_outside,
        "find_damage": find_damage,
        "grow": grow,
        "noisy": noisy,
        "strength": strength,
        "flatten": flatten,
        "blank": blank if is_named_blank else None,
        "degree": degree,
        "unwrap": unwrap,
        "method": method,
        "settings": settings,
    }
    given = {name: value for name, value in given.items() if value is not None}
    file_nodata, unit = stated(image)
    if like is not None:
        defaults = _repeated(_record(like, bool(noisy)), given, file_nodata)
    else:
        is_placed = plane is not None or axes is not None or time_axis is not None
        defaults = {"nodata": file_nodata, **({} if is_placed else _inherited(image))}
    if not (isinstance(nodata, str) and nodata == "stated"):
        given["nodata"] = nodata
    if blank is not None and not is_named_blank:
        defaults.pop("blank", None)
    chosen = defaults | given
    has_plain_settings = isinstance(chosen.get("settings"), Mapping)
    options = Options.from_dict(chosen) if has_plain_settings else Options(**chosen)
    background: dict[str, Any] = {"blank": None if is_named_blank else blank, "specimen": specimen}
    repair = LayerRepair(image, labels, weights, options, plane, backend, unit, **background)
    return repair.run(progress)


def _with_arguments_of(
    model: Callable[P, Image],
) -> Callable[[Callable[..., Image]], Callable[P, Image]]:
    """Show editors and `help` the arguments that a function passes on, and what they mean."""

    def named(function: Any) -> Any:
        function.__signature__ = inspect.signature(model)
        if shared := re.search(r"Parameters\n.*(?=Examples\n)", model.__doc__ or "", re.S):
            function.__doc__ = function.__doc__.replace("Examples\n", shared[0] + "Examples\n")
        return function

    return named


@_with_arguments_of(inpaint_layer)
def denoise_layer(*layers: Any, **options: Any) -> Image:
    """Denoise a phase, orientation or RGB layer, and fill its holes.

    It takes the arguments of `inpaint_layer`, among them `strength` and `weights`.

    Examples
    --------
    >>> import numpy as np
    >>> from napari.layers import Image
    >>> noisy = np.random.default_rng(0).normal(90, 10, (32, 32))
    >>> layer = denoise_layer(Image(noisy), value_range=(0, 360))
    >>> bool(layer.data.std() < noisy.std() / 2)
    True
    """
    options.setdefault("noisy", True)
    return inpaint_layer(*layers, **options)


def _inherited(image: Image) -> dict[str, Any]:
    """Return what the run that made a result took its axes for."""
    names = ("axes", "time_axis", "periodic") if is_result(image) else ()
    return {name: recorded(image, name) for name in names}


def _record(like: Like, noisy: bool) -> Mapping[str, Any]:
    """Return what a result layer has in its metadata. A settings file may leave `noisy` open."""
    if isinstance(like, Layer):
        if METADATA_KEY not in like.metadata:
            raise ValueError(f"like must be a result, and the layer {like.name!r} is none.")
        return like.metadata[METADATA_KEY]
    if isinstance(like, Mapping):
        return like if "recipe" in like else {"recipe": like}
    if not isinstance(like, str | os.PathLike):
        raise ValueError(f"like must be a result layer, a path or a recipe; got {like!r:.60}.")
    path = Path(like)
    if split_name(path)[1] is None and not path.is_dir():
        record = read_provenance(path, noisy=noisy)
        return {"recipe": record.options.to_dict(), "ignore_nodata_tag": record.ignore_nodata_tag}
    found = [
        made
        for image in open_images(path)
        for channel in range(1 if image.channel_axis is None else image.shape[image.channel_axis])
        if (made := history(image, channel))
    ]
    if not found:
        raise ValueError(f"like must be a result, and {path.name} carries no settings of one.")
    if any(made["recipe"] != found[0]["recipe"] for made in found):
        raise ValueError(f"The images in {path.name} have different settings. Pass one's layer.")
    return found[0]


def _repeated(
    record: Mapping[str, Any], given: dict[str, Any], file_nodata: float | None
) -> dict[str, Any]:
    """Return a recipe without what was chosen for options that are now `given` otherwise."""
    recipe = dict(record["recipe"])
    if recipe.get("nodata") is None and not record.get("ignore_nodata_tag"):
        recipe["nodata"] = file_nodata
    if "method" in given or given.get("noisy") not in (None, recipe.get("noisy", False)):
        recipe.pop("settings", None)
    if "axes" in given:
        recipe.pop("spacing", None)
    return recipe
