"""What a file says of an image, in the terms of its layers: their axes, and the stated unit."""

import math
from dataclasses import replace
from typing import Any

from ..files.given_numbers import is_stated_range, stored_nodata
from ..files.image import Image
from ..files.saving import renumbered
from ..files.settings_file import Provenance
from .layer_metadata import result_range


def layer_axes(image: Image) -> list[int]:
    """Return the image's axes in a layer's order, without channels and colour."""
    plane = sorted(image.plane_axes, key=lambda k: image.letters[k] == "X")
    others = [k for k, letter in enumerate(image.letters) if letter not in "CS" and k not in plane]
    is_reversed = image.letters.startswith("XY")  # As in NIfTI, whose slowest axis comes last.
    return (others[::-1] if is_reversed else others) + plane


def _records(image: Image, channel: int | None) -> list[Provenance]:
    """Return the repairs that a channel of one of our own results has had, oldest first."""
    try:
        record = Provenance.from_json(image.provenance or "")
    except ValueError:
        return []
    if record.is_error_map:
        return [record]
    names = dict(enumerate(image.channel_names))

    def is_its(picked: int | str | None) -> bool:
        if isinstance(picked, str):  # As the command takes a name: in any case, if that is clear.
            spelled = str if picked in names.values() else str.casefold
            return spelled(picked) == spelled(names.get(channel or 0, ""))
        return picked in (None, channel)

    return [each for each in record.history() if channel is None or is_its(each.channel)]


def value_facts(image: Image, channel: int | None) -> dict[str, Any]:
    """Return a channel's unit, no-data value and any range, as its layer's values have them."""
    facts = {"nodata": image.nodata, "unit": image.scaling_of(channel).unit}
    *_, record = None, *_records(image, channel)
    if record and record.is_error_map:
        facts |= {"is_error_map": True, "value_range": "linear"}
    elif record:
        options = record.options
        facts["value_range"] = result_range(options.to_dict())
        facts["stored"] = options.stored
        is_nan = image.nodata is not None and math.isnan(image.nodata)
        if options.nodata is not None and not is_nan:  # NaN has taken the value's place.
            facts["nodata"] = options.nodata
    return facts | _stated(image, channel, facts.get("value_range"), facts["nodata"])


def _stated(image: Image, channel: int | None, ends: Any, nodata: Any) -> dict[str, Any]:
    scaling = image.scaling_of(channel)
    if image.scalings and nodata is not None:
        nodata = scaling.stated(stored_nodata(image, channel, nodata))
    if image.scalings and isinstance(ends, tuple) and not is_stated_range(image, channel, ends):
        ends = scaling.stated_range(ends)
    return {"value_range": ends, "nodata": nodata}


def history(image: Image, channel: int | None) -> dict[str, Any] | None:
    """Return how a channel was repaired, if it was, as a result layer's metadata has it."""
    records = [each for each in _records(image, channel) if not each.is_error_map]
    if not records:
        return None
    *earlier, last = (_step(image, channel, each) for each in records)
    return {**last, "earlier": earlier, "reopened": True}


def _step(image: Image, channel: int | None, record: Provenance) -> dict[str, Any]:
    options = record.options
    counted = [k for k, letter in enumerate(image.letters) if letter != "S" or not options.space]
    order = layer_axes(image)
    numbers = {counted.index(axis): k - len(order) for k, axis in enumerate(order)}
    options = renumbered(options, len(counted), numbers)
    if isinstance(options.time_axis, int):  # A layer's recipe counts it from the front.
        options = replace(options, time_axis=options.time_axis % len(order))
    options = replace(options, **_stated(image, channel, options.value_range, options.nodata))
    return {
        "recipe": options.to_dict(),
        "stages": list(record.stages or ()),
        "ignore_nodata_tag": record.ignore_nodata_tag,
        "expected_error": record.outcome and record.outcome.expected_error,
    }
