"""An image with the arrays that go with it: its mask, weights, blank and specimen."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..axis_roles import names_an_angle
from ..files.conversion import in_stated_unit
from ..files.image import Image
from ..files.opening import Opened, open_mask, open_weights, split_dataset
from ..files.paths import identity
from ..files.windows import Mapped
from ..job import is_signed
from .arrangement import Arrangement, channel_number
from .reading import Reading
from .tasks import MASK_ROLES, Task


class Companions:
    """Opens the files that go with images. One that serves several in a row is read once."""

    def __init__(self) -> None:
        self._opened: Opened = {}
        self._last: dict[str, tuple[Any, Image]] = {}

    def of(self, task: Task, image: Image) -> dict[str, Image]:
        """Return an image's companions, by the names that `prepare` has for them."""
        for role, path in task.companions.items():
            key = path, image.name, image.shape
            if role not in self._last or self._last[role][0] != key:
                self._last[role] = key, self._open(role, path, task, image)
        return {role: self._last[role][1] for role in task.companions}

    def _open(self, role: str, path: Path, task: Task, image: Image) -> Image:
        try:
            found = (open_mask if role in MASK_ROLES else open_weights)(path, image, self._opened)
        except ValueError as error:
            raise ValueError(f"Its {role} file {path}: {error}") from error
        is_own = identity(split_dataset(path)[0]) == identity(task.image)
        if role not in MASK_ROLES and is_own and found.name == image.name:
            cure = "another file" + ", or a channel with --weights-channel" * (role == "weights")
            raise ValueError(f"--{role} {path} is the image itself. Name {cure}.")
        return found


@dataclass(frozen=True)
class Inputs:
    """An image and its companions, ready to be arranged for a job."""

    task: Task
    reading: Reading
    arrangement: Arrangement
    beside: dict[str, Image]

    @classmethod
    def of(cls, task: Task, reading: Reading, companions: Companions) -> "Inputs":
        arrangement = Arrangement.of(reading.image, reading.provenance)
        return cls(task, reading, arrangement, companions.of(task, arrangement.image))

    def arrays(self, channel: int | None = None) -> dict[str, Any]:
        """Return the arrays that `prepare` takes: for the angle, or for another `channel`."""
        whole = self.arrangement
        own = whole if channel is None or whole.bands else replace(whole, channel=channel)
        found = {role: own.aligned(each) for role, each in self.beside.items()}
        if channel is None and (wanted := self.reading.provenance.weights_channel) is not None:
            found["weights"] = self._weights_in(wanted)
        return found | {"image": whole.pixels() if channel is None else whole.other(channel)}

    def is_no_colour(self) -> bool:
        """Tell whether what looks like red, green and blue is signed, or named as an angle."""
        image, options = self.arrangement.image, self.reading.provenance.options
        if self.arrangement.colour is None or options.space or options.stored:
            return False
        is_named = self.arrangement.colour == image.channel_axis
        if is_named and any(map(names_an_angle, image.channel_names)):
            return True
        arrays = self.arrays()
        pixels, nodata = arrays["image"], image.nodata if options.nodata is None else options.nodata
        if nodata is not None and pixels.dtype.kind in "if":
            pixels = Mapped(partial(_without, nodata), np.float64, pixels)
        return is_signed(pixels, None if options.invert_mask else arrays.get("mask"))

    def notices(self) -> list[str]:
        """Say how the mask was read, where the shapes would not show a misreading."""
        if (mask := self.beside.get("mask")) is None:
            return []
        image = self.arrangement.image
        orders = {"".join(each.letters[k] for k in each.plane_axes) for each in (mask, image)}
        if orders != {"XY", "YX"} or len({image.shape[k] for k in image.plane_axes}) > 1:
            return list(mask.notices)
        return [
            *mask.notices,
            "The mask and the image store X and Y in opposite orders, and were matched by those "
            "names. A mask in NPY is taken in the array's order.",
        ]

    def _weights_in(self, wanted: int | str) -> Any:
        """Return a channel of the image's own file in its stated unit, with NaN for no data."""
        source = self.reading.source
        channel = channel_number(source, wanted, "--weights-channel")
        if self.arrangement.channel in (None, channel):
            raise ValueError("--weights-channel needs the angle in another one. Give --channel.")
        if (nodata := self.reading.asked.options.nodata) is not None:
            source = replace(source, nodata=nodata)
        if source.needs_conversion or source.nodata is not None:
            source = in_stated_unit(source)
        return replace(self.arrangement, channel=channel).as_pixels(source.data)


def _without(nodata: float, values: np.ndarray) -> np.ndarray:
    return np.where(values == nodata, np.nan, values)
