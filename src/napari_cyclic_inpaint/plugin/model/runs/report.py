"""What the status says after a run, in words that need no knowledge of the solver."""

import math
from typing import Any, NamedTuple

from napari.layers import Image, Labels

from ....errors import Advice, Aside, OptionName
from ....job import Job
from ....layers.geometry import counts_by_index, lies_on
from ....layers.layer_repair import LayerRepair
from ....options import COLOUR_SPACES, DECLARATIONS, NO_AXIS, Options, unwraps
from ....settings import PRESETS
from ....values.ranges import describe, period_of
from ..choices.form import TaskChoice
from ..choices.stack_axes import Stack
from ..messages import NO_WRAP, SMOOTHS_NOTHING, Note, as_control
from .running import Finished


class Report(NamedTuple):
    """One line, what to heed, and the rest."""

    summary: str
    warnings: list[str]
    details: list[str]


def report(repair: LayerRepair, finished: Finished) -> Report:
    """Return what was done, what was chosen, and how far to trust it."""
    job = finished.result.job
    options = job.options
    notices = [*job.notices, *finished.remarks]

    def wording(part: OptionName | Advice) -> str:
        if part == OptionName("axes"):
            return "the volume"
        if (
            isinstance(part, Advice)
            and part.name in ("axes", "time_axis")
            and part.value != NO_AXIS
        ):
            stays_volume = len(repair.axes) == 3 and part.value not in repair.axes
            stack = Stack.having(
                time=part.name == "time_axis" or options.along_time,
                depth=part.name == "axes" or stays_volume,
            )
            return f"choose '{stack.value}'"
        return as_control(part)

    summary, warnings, details = _outcome(finished), [], _particulars(repair, finished)
    if finished.filled != 0 or options.noisy:
        error = _expected_error(repair, finished)
        if error and unwraps(options):
            details.append(f"Expected error before unwrapping: {error}.")
        elif error:
            summary += f" Expected error: {error}."
        details.append(_method(repair.options))
    if finished.defects and finished.defects[0]:
        summary += " Defects: {:,} before, {:,} after.".format(*finished.defects)
    if stages := job.stages(None if finished.filled is None else finished.filled > 0):
        details.append(f"Stages: {', '.join(stages)}.")
    if _is_drawn_elsewhere(repair.mask, repair.image):
        warnings.append("The mask is not drawn on the image. It was applied pixel for pixel.")
    if options.unwrap and not unwraps(options):
        warnings.append(NO_WRAP)
    if finished.smoothed is False and repair.options.settings is not None:
        warnings.append(SMOOTHS_NOTHING)
    for notice in notices:
        (details if isinstance(notice.parts[0], Aside) else warnings).append(notice.worded(wording))
    return Report(summary, warnings, details)


def error_map_note(errors: Image, job: Job, unit: str | None) -> Note:
    most = _in_unit(errors.contrast_limits[1], job, unit)
    return Note(f"Expected errors run from cyan at 0 to red at {most}.")


def _outcome(finished: Finished) -> str:
    options = finished.result.job.options
    done = TaskChoice(
        options.flatten, options.noisy and finished.smoothed is not False, unwraps(options)
    )
    if any(done):
        return f"{done.listed('flattened', 'denoised', 'unwrapped')}."
    if finished.filled is None:
        return "Filled as you view it."
    return f"Filled {finished.filled:,} pixels." if finished.filled else "No noise was found."


def _expected_error(repair: LayerRepair, finished: Finished) -> str | None:
    """Return the figures, or None where the method estimates none."""
    job, asked = finished.result.job, repair.options

    def figure(error: float | None) -> str:
        is_known = error is not None and math.isfinite(error)
        return _in_unit(error or 0, job, repair.unit) if is_known else "unknown"

    if job.expected_error is None and (asked.settings or asked.method == "fast"):
        return None
    if job.options.noisy and (finished.filled or job.expected_fill_error is not None):
        return f"{figure(job.expected_error)}; in holes {figure(job.expected_fill_error)}"
    return figure(job.expected_error)


def _particulars(repair: LayerRepair, finished: Finished) -> list[str]:
    """Return what the one line has no room for."""
    options, said = finished.result.job.options, []
    if finished.result.lazy:
        said.append("Each part is computed as you view or save it.")
    if finished.filled and (options.noisy or options.flatten or unwraps(options)):
        said.append(f"Filled {finished.filled:,} pixels.")
    said += ["Nothing was smoothed."] * (finished.smoothed is False)
    said += ["Holes that touch the border were left."] * bool(options.keep_outside)
    if options.settings and (rim := options.settings.rim):
        said.append(f"The mask is tight, so holes were filled from {rim} pixels beyond it.")
    said += ["Found damage counted as holes."] * options.find_damage
    said += [f"The holes were grown by {options.grow:g}."] * bool(options.grow)
    if options.noisy and options.settings and options.settings.noise_model:
        verb = "Found" if repair.options.settings is None else "Assumed"
        radian = period_of(options.value_range) / math.tau or 1
        said.append(f"{verb} {options.settings.noise_model.describe(radian)}.")
    if options.along_time and repair.named_axes[options.time_axis].letter == "Z":
        said.append("Stack: slices that follow one another.")
    elif (stack := Stack.of_options(options)) is not Stack.PLANES:
        said.append(f"Stack: {stack.value.lower()}.")
    return [*said, f"{_read_as(options)}."]


def _in_unit(error: float, job: Job, unit: str | None) -> str:
    """Return an error in the image's numbers, with their unit if it has a name."""
    figure, period = f"{error:.0f}" if error >= 10 else f"{error:.2g}", job.period or 0
    if job.white and not period:
        return f"{figure} of {job.white:g}"
    if math.isclose(period, math.tau) or math.isclose(period, math.pi):
        return f"{figure} rad"
    if period in (180, 360):
        return f"{figure}°"
    if unit and not period:
        return f"{figure} {unit.lower() if len(unit) > 3 else unit}"  # RADIANS, but mV.
    return figure


def _read_as(options: Options) -> str:
    if options.space in COLOUR_SPACES:
        channels = "the hue alone" if options.channels == "hue" else "all channels"
        words = f"Colour: {DECLARATIONS['space'].choices[options.space]}, {channels}"
    else:
        words = f"Range: {describe(options.value_range or 'linear')}"
    return words if options.nodata is None else f"{words}; no-data {options.nodata:g}"


def _method(asked: Options) -> str:
    if asked.settings is None:
        return f"Method: {DECLARATIONS['method'].choices[asked.method]}."
    preset = next((name for name, each in PRESETS.items() if each == asked.settings), None)
    return f"Preset '{preset}'." if preset else "Your own settings."


def _is_drawn_elsewhere(mask: Any, image: Image) -> bool:
    return isinstance(mask, Labels) and counts_by_index(mask, image) and not lies_on(mask, image)
