"""What a look at a sample of the image tells: colour or angle, and the range."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from .. import guess_range
from ..job import is_grey
from ..layers.arrays import grid, levels, lined_up
from ..layers.request import recorded_range
from ..masks import lazily
from .form import Form


@dataclass(frozen=True)
class Reading:
    """`value_range` is the guess; `doubt` says why there is none."""

    grey: bool = False
    value_range: Any = None
    doubt: ValueError | None = None


def read(form: Form, axes: tuple[int, ...]) -> Reading:
    """Look at a bounded sample of the image's pixels."""
    image = form.image
    assert image is not None
    data, mask = levels(image)[0], None
    with suppress(ValueError):  # Run will say that the mask does not fit.
        mask = lined_up("mask", form.mask, grid(image), axes)
    if image.rgb:
        if not is_grey(data, mask):
            return Reading()
        data = lazily(data)[..., 0]
    try:
        known = recorded_range(image)
        found = known or guess_range(data, mask, nodata=form.nodata_value(), axes=axes)
    except ValueError as doubt:
        return Reading(image.rgb, doubt=doubt)
    return Reading(image.rgb, found)
