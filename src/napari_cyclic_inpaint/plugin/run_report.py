"""What the status says after a run, in words that need no knowledge of the solver."""

import math
from typing import Any

from napari.layers import Image, Labels

from ..layers.geometry import counts_by_index, lies_on
from ..layers.layer_repair import LayerRepair
from ..options import COLOUR_SPACES, DECLARATIONS, Options
from ..settings import PRESETS
from ..values.ranges import describe
from .messages import SMOOTHS_NOTHING, Note, as_control
from .running import Finished, period_of

_METHODS = {
    "auto": "Settings chosen to suit this image.",
    "fast": "Fast method.",
    "paper": "The paper's CPPA.",
}


def report(repair: LayerRepair, finished: Finished) -> Note:
    """Return what was done, what was chosen, and how far to trust it."""
    job = finished.result.job
    options, lines = job.options, [_outcome(finished)]
    if job.expected_error is not None:
        lines[0] += f" Expected error: {_in_unit(job.expected_error, options, repair.unit)}."
    if options.noisy and options.settings and options.settings.noise_model:
        verb = "Found" if repair.options.settings is None else "Assumed"
        radian = period_of(options) / math.tau or 1
        lines.append(f"{verb} {options.settings.noise_model.describe(radian)}.")
    lines.append(f"{_read_as(options)}. {_method(repair.options)}")
    # A notice that names no option asks nothing of the user.
    is_urgent = any(not isinstance(part, str) for each in job.notices for part in each.parts)
    alerts = []
    if _is_drawn_elsewhere(repair.mask, repair.image):
        alerts.append("The mask is not drawn on the image. It was applied pixel for pixel.")
    if finished.smoothed is False and repair.options.settings is not None:
        alerts.append(SMOOTHS_NOTHING)
    notices = [each.worded(as_control) for each in job.notices]
    return Note("\n".join([*lines, *notices, *alerts]), urgent=is_urgent or bool(alerts))


def _outcome(finished: Finished) -> str:
    denoised = finished.result.job.options.noisy and finished.smoothed is not False
    if finished.result.lazy:
        return f"Each part is {'denoised' if denoised else 'filled'} as you view or save it."
    filled = f"Filled {finished.filled:,} pixels." if finished.filled else ""
    if finished.smoothed is False:
        return f"{filled} Nothing was smoothed." if filled else "No noise was found to remove."
    return f"Denoised. {filled}".strip() if denoised else filled


def _in_unit(error: float, options: Options, unit: str | None) -> str:
    figure, period = f"{error:.0f}" if error >= 10 else f"{error:.2g}", period_of(options)
    if math.isclose(period, math.tau) or math.isclose(period, math.pi):
        return f"{figure} rad"
    if period in (180, 360):
        return f"{figure}°"
    if unit and not period:
        return f"{figure} {unit.lower() if len(unit) > 3 else unit}"  # RADIANS, but mV.
    return f"{figure} in the image's unit"


def _read_as(options: Options) -> str:
    if options.space in COLOUR_SPACES:
        channels = "the hue alone" if options.channels == "hue" else "all channels"
        words = f"Colour: {DECLARATIONS['space'].choices[options.space]}, {channels}"
    else:
        words = f"Range: {describe(options.value_range or 'linear')}"
    return words if options.nodata is None else f"{words}; no-data {options.nodata:g}"


def _method(asked: Options) -> str:
    if asked.settings is None:
        return _METHODS[asked.method]
    preset = next((name for name, each in PRESETS.items() if each == asked.settings), None)
    return f"Preset '{preset}'." if preset else "Your own settings from Advanced."


def _is_drawn_elsewhere(mask: Any, image: Image) -> bool:
    return isinstance(mask, Labels) and counts_by_index(mask, image) and not lies_on(mask, image)
