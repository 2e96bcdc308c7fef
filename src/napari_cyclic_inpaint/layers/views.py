"""Angles as pictures: as hue, with a colour wheel for its legend, and as short lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image, Vectors
from PIL import Image as Picture
from PIL import ImageDraw

from ..api import guess_range
from ..job import is_grey
from ..options import Options
from ..stacks.source.array_like import lazily, read
from ..values.block import missing
from ..values.colour import from_hsv
from ..values.ranges import is_half_turn
from .appearance import angle_look, placement
from .geometry import spacing, to_world
from .layer_data import LARGE_PLANE, decimate, grid, levels, lined_up, plane_index
from .layer_metadata import VIEW_KEY, recorded, stated
from .regridding import CHUNK_SIDE

LINES_ACROSS = 40
"""Lines along a plane's longer side. More show finer detail, and hide more of what is beneath."""
SAMPLES_ACROSS_CELL = 8
"""Pixels read along a large cell's side. More would steady its line, and read more of a plane."""
WHEEL_SIDE_PX = 320
WHEEL_RADIUS_PX = 90


@dataclass(frozen=True)
class _Angles:
    """A layer's levels, and how their values stand for angles."""

    levels: list[Any]
    low: float
    period: float
    nodata: float | None

    @classmethod
    def of(cls, image: Image, value_range: Any, nodata: float | None) -> "_Angles":
        if not isinstance(image, Image):
            raise ValueError(f"image must be a napari Image layer; got {type(image).__name__}.")
        arrays = levels(image)
        if image.rgb:
            if not is_grey(arrays[0], None):
                raise ValueError(f"{image.name!r} holds colours. Choose a layer of angles.")
            arrays = [(a if isinstance(a, np.ndarray) else lazily(a))[..., 0] for a in arrays]
        options = Options(
            value_range=recorded(image, "value_range") if value_range is None else value_range,
            nodata=stated(image)[0] if nodata is None else nodata,
        )
        ends = options.value_range or guess_range(arrays[0], nodata=options.nodata)
        if isinstance(ends, str):
            raise ValueError(
                f"The values of {image.name!r} do not wrap. To show them as angles, give the "
                "range of one period."
            )
        return cls(arrays, ends[0], ends[1] - ends[0], options.nodata)

    def in_periods(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each value's share of a period, counted from 0, and whether it is data."""
        known = ~(missing(np.ma.getdata(values), self.nodata, False) | np.ma.getmaskarray(values))
        return np.where(known, values, 0).astype(float) / self.period % 1, known

    def on_screen(self, orientation: bool | None, clockwise: bool) -> float:
        """Return the radians, anticlockwise, through which one period turns a line."""
        if orientation is None:
            orientation = is_half_turn((0, self.period))
        return (math.pi if orientation else math.tau) * (-1 if clockwise else 1)


def hue_layer(
    image: Image,
    brightness: Any = None,
    *,
    value_range: tuple[float, float] | None = None,
    nodata: float | None = None,
) -> Image:
    """Show angles as hue: red at 0, green at a third of the period and blue at two thirds.

    Parameters
    ----------
    image : napari.layers.Image
        The angles. It may be lazy or multiscale, and is not changed.
    brightness : napari.layers.Image or array, optional
        Retardance, coherency or magnitude. A layer's contrast limits are black and full colour.
    value_range : (low, high), optional
        One period. By default that of a result, or else what `guess_range` finds.
    nodata : number, optional
        The value that marks a missing pixel. By default that of a result, or of the layer's file.

    Returns
    -------
    napari.layers.Image
        An RGBA layer that lies on `image`, lazy if that is. NaN and no-data are transparent.

    Examples
    --------
    >>> degrees = Image(np.array([[0.0, 60.0], [120.0, np.nan]]))
    >>> hue_layer(degrees, value_range=(0, 180)).data.tolist()
    [[[255, 0, 0, 255], [0, 255, 0, 255]], [[0, 0, 255, 255], [0, 0, 0, 0]]]
    """
    angles, shape = _Angles.of(image, value_range, nodata), grid(image)
    light, (black, full) = np.ones((1,) * len(shape)), (0, 1)
    if brightness is not None:
        shown = brightness if isinstance(brightness, Image) else Image(brightness, rgb=False)
        if shown.rgb:
            raise ValueError(f"brightness must have one channel, and {shown.name!r} has colours.")
        light = lined_up("brightness", shown, image, (image.ndim - 2, image.ndim - 1))
        black, full = shown.contrast_limits

    def colours(values: np.ndarray, light: np.ndarray) -> np.ndarray:
        hue, known = angles.in_periods(values)
        value = np.nan_to_num((np.ma.filled(light, 0).astype(float) - black) / (full - black))
        return _rgba(hue, value, known)

    pictures = []
    for level in angles.levels:
        chunks = (1,) * (len(shape) - 2) + (CHUNK_SIDE,) * 2
        lit = da.broadcast_to(lazily(decimate(light, shape, level.shape)), level.shape, chunks)
        picture = da.map_blocks(
            colours,
            lazily(level).rechunk(chunks),
            lit.rechunk(chunks),
            new_axis=len(shape),
            chunks=(*lit.rechunk(chunks).chunks, 4),
            meta=np.empty((0,) * (len(shape) + 1), np.uint8),
        )
        pictures.append(picture.compute() if isinstance(level, np.ndarray) else picture)
    return Image(
        pictures if image.multiscale else pictures[0],
        multiscale=image.multiscale,
        rgb=True,
        name=f"{image.name} hue",
        metadata={VIEW_KEY: "hue"},
        **placement(image),
        **angle_look((0, 255), "gray"),
    )


def _rgba(hue: np.ndarray, value: np.ndarray, opacity: np.ndarray) -> np.ndarray:
    rgb = from_hsv(hue, np.ones(hue.shape), value * (opacity > 0))
    return np.rint(255 * np.concatenate([rgb, opacity[..., None]], axis=-1)).astype(np.uint8)


def wheel_layer(
    image: Image,
    *,
    clockwise: bool = False,
    orientation: bool | None = None,
    value_range: tuple[float, float] | None = None,
    nodata: float | None = None,
) -> Image:
    """Draw the legend of `hue_layer`: each spoke has the hue of the angle at which it points.

    Parameters
    ----------
    image : napari.layers.Image
        The angles, and not their hue layer.
    clockwise : bool
        Whether the angles run clockwise, and not anticlockwise from the right.
    orientation : bool, optional
        Whether one period is half a turn. By default, a period of 180 or π is.
    value_range : (low, high), optional
        One period, as for `hue_layer`.
    nodata : number, optional
        The value that marks a missing pixel, as for `hue_layer`.

    Returns
    -------
    napari.layers.Image
        A small RGBA layer to the right of `image`, labelled in the image's unit.
    """
    angles = _Angles.of(image, value_range, nodata)
    turn, middle = angles.on_screen(orientation, clockwise), (WHEEL_SIDE_PX - 1) / 2
    # The spokes turn and mirror with the layer, as its lines do, but the labels stay upright.
    steps = to_world(image, 2)[:2, :2]
    to_screen = steps / np.linalg.norm(steps, axis=0)
    offsets = np.indices((WHEEL_SIDE_PX,) * 2) - middle
    down, across = np.tensordot(np.linalg.inv(to_screen), offsets, 1)
    disc = (WHEEL_RADIUS_PX - np.hypot(*offsets)).clip(0, 1)
    picture = Picture.fromarray(_rgba(np.arctan2(-down, across) / turn % 1, disc > 0, disc))
    for share in (0, 0.25, 0.5, 0.75):
        value = (share * angles.period - angles.low) % angles.period + angles.low
        y, x = to_screen @ (-math.sin(share * turn), math.cos(share * turn))
        ImageDraw.Draw(picture).text(
            (middle + (WHEEL_RADIUS_PX + 36) * x, middle + (WHEEL_RADIUS_PX + 24) * y),
            f"{round(value, 2):g}" + "°" * (angles.period in (180, 360)),
            fill="white",
            anchor="mm",
            font_size=22,
            stroke_width=2,  # For a light canvas.
            stroke_fill="black",
        )
    (top, left), (bottom, right) = image.extent.world[:, -2:]
    scale = max(bottom - top, right - left) / 3 / WHEEL_SIDE_PX
    return Image(
        np.array(picture),
        rgb=True,
        name=f"{image.name} wheel",
        metadata={VIEW_KEY: "wheel"},
        scale=(scale, scale),
        translate=(top, right + np.abs(steps).max()),
        units=image.units[-2:],
        axis_labels=image.axis_labels[-2:],
        interpolation2d="linear",
    )


def lines_layer(
    image: Image,
    *,
    step: int | None = None,
    clockwise: bool = False,
    orientation: bool | None = None,
    value_range: tuple[float, float] | None = None,
    nodata: float | None = None,
    plane: Sequence[int] | None = None,
) -> Vectors:
    """Show orientations as short lines, and directions as arrows.

    Each shows the circular mean of a square of pixels, and is shorter where those disagree.
    A square that is mostly no-data has none.

    Parameters
    ----------
    image : napari.layers.Image
        The angles, which run anticlockwise from the right. They turn and mirror with the layer.
    step : int, optional
        The side of a square in pixels. By default, about 40 fit along the image.
    clockwise : bool
        Whether the angles run clockwise instead, as ``arctan2(row, column)`` gives them.
    orientation : bool, optional
        Whether one period is half a turn. By default, a period of 180 or π is. Say so for
        8-bit codes of an orientation, or for its doubled angle.
    value_range : (low, high), optional
        One period, as for `hue_layer`.
    nodata : number, optional
        The value that marks a missing pixel, as for `hue_layer`.
    plane : sequence of int, optional
        Draw one plane alone: its index along each axis but the last two.

    Returns
    -------
    napari.layers.Vectors
        A layer that lies on `image`. Of a lazy or very large stack it holds the plane on the
        screen, and reads another when a slider moves.

    Examples
    --------
    >>> upright = Image(np.full((10, 10), 90.0))
    >>> lines_layer(upright, step=10, value_range=(0, 180)).data.round(3).tolist()
    [[[8.5, 4.5], [-8.0, 0.0]]]
    """
    angles, shape = _Angles.of(image, value_range, nodata), grid(image)
    step = max(max(shape[-2:]) // LINES_ACROSS, 2) if step is None else step
    if not isinstance(step, int | np.integer) or step < 1:
        raise ValueError(f"step must be a whole number of pixels, 1 or more; got {step!r}.")
    axes, turn = (image.ndim - 2, image.ndim - 1), angles.on_screen(orientation, clockwise)
    plane_index(plane, shape, axes)
    sizes = np.array(spacing(image, axes) or (1, 1))
    longest = 0.8 * step * sizes.min() / sizes  # Oblong pixels must not tilt a line.

    def lines(at: Sequence[int]) -> np.ndarray:
        centres, means = _cell_means(angles, tuple(at), int(step))
        angle = np.angle(means) / math.tau * turn
        spans = np.column_stack([-np.sin(angle), np.cos(angle)]) * np.abs(means)[:, None] * longest
        vectors = np.zeros((len(means), 2, image.ndim))
        vectors[:, 0, :-2] = at
        vectors[:, 0, -2:], vectors[:, 1, -2:] = centres - spans / 2, spans
        return vectors

    is_at_hand = isinstance(angles.levels[0], np.ndarray) and math.prod(shape) <= LARGE_PLANE
    planes = [tuple(plane)] if plane is not None else np.ndindex(shape[:-2])
    follows = plane is None and not is_at_hand and math.prod(shape[:-2]) > 1
    shown = (0,) * (image.ndim - 2)
    layer = Vectors(
        lines(shown) if follows else np.concatenate([lines(at) for at in planes]),
        ndim=image.ndim,
        name=f"{image.name} lines",
        metadata={VIEW_KEY: "lines"},
        vector_style="line" if abs(turn) < math.tau else "arrow",
        edge_color="white",
        edge_width=step / 8,
        opacity=1,
        projection_mode="none",
        **placement(image),
    )

    def follow(event: Any) -> None:
        nonlocal shown
        point = np.nan_to_num(event.source._data_slice.point[:-2])  # napari has no public name.
        at = tuple(np.rint(point).clip(0, np.subtract(shape[:-2], 1)).astype(int).tolist())
        if at != shown:
            shown = at
            event.source.data = lines(at)

    if follows:
        layer.events.set_data.connect(follow)
    return layer


def _cell_means(angles: _Angles, at: tuple[int, ...], step: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the centres of a plane's cells that are mostly data, and their mean phasors."""
    data, stride = angles.levels[0], max(step // SAMPLES_ACROSS_CELL, 1)
    index: Any = (*at, slice(None, None, stride), slice(None, None, stride))
    share, known = angles.in_periods(read(data, index))
    sums = np.stack([np.exp(1j * math.tau * share) * known, known, np.ones(known.shape)])
    centres = []
    for axis, side in enumerate(data.shape[-2:], 1):
        starts = np.arange(0, max(side - step // 2, 1), step)  # A sliver joins the last cell.
        sums = np.add.reduceat(sums, -(-starts // stride), axis)
        centres.append((starts + np.append(starts[1:], side) - 1) / 2)
    phasors, counts, sizes = sums
    kept = 2 * counts.real >= sizes.real
    return np.stack(np.meshgrid(*centres, indexing="ij"), -1)[kept], phasors[kept] / counts[kept]
