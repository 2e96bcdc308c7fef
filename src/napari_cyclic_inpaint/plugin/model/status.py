"""What the widget says at this moment, in words that need no knowledge of the solver."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from napari.layers import Image

from ...errors import Advice, Aside, RangeError
from ...options import COLOUR_SPACES, DECLARATIONS, Options
from ...settings import PRESETS
from ...values.ranges import describe, period_of
from .form import AUTOMATIC, CPPA, CUSTOM, RANGES, TaskChoice
from .messages import NEXT_STEP, NO_IMAGE, Note, as_control, error_note, quoted
from .runs import Run, steps_taken
from .stack_axes import Stack
from .state import State

WARNINGS_IN_VIEW = 2
"""More would push the result's controls off a laptop's screen, so they go under Details."""
_LINEAR = Advice("value_range", "linear")
LISTED = 3
"""Most ranges that a question lists. Small values fit ten."""


def range_note(state: State) -> Note:
    """Return the question or the warning about the range and no-data, if there is one."""
    period, refusal = state.form.period, state.inspection.refusal
    if isinstance(refusal, RangeError) and refusal.nodata is not None:
        hint = f"If {refusal.nodata:g} means no data, enter it as the No-data."
        return Note(hint + f"\n{_question(refusal)}" * (period == AUTOMATIC), urgent=True)
    if period == AUTOMATIC:
        if isinstance(refusal, RangeError) and _LINEAR in refusal.message.parts:
            return Note(_question(refusal), urgent=True)
        return Note() if refusal is None else error_note(refusal)
    found = state.inspection.value_range
    if isinstance(found, tuple) and period != CUSTOM and RANGES[period] not in (found, "linear"):
        return Note(f"This image looks like {describe(found)}.", urgent=True)
    return Note()


def _question(refusal: RangeError) -> str:
    narrowest = sorted(refusal.candidates, key=lambda ends: (ends[1] - ends[0], -ends[0]))
    text = "These values jump, at a wrap or at an edge. Choose their Range, or "
    text += f"'{describe('linear')}' if they never wrap."
    if narrowest:
        more = len(narrowest) - LISTED
        text += f" They fit these{f' and {more} wider' if more > 0 else ''}:"
    return "\n• ".join([text, *map(describe, narrowest[:LISTED])])


def line(state: State, run: Run | None) -> Note:
    """Return the last action's word, or else what the current result is, or the next step."""
    form, said = state.form, state.status
    if "value_range" in said.asks_for and form.period == AUTOMATIC and range_note(state).text:
        return Note("Choose the Range first.", urgent=True)  # The question is not asked twice.
    if said.text:
        return said
    if run is not None:
        return Note(_summary(run))
    if form.image is None:
        return Note(NO_IMAGE)
    if isinstance(form.mask, Image):
        return Note(f"{quoted(form.mask)} marks the holes. Press Run.")
    if state.task.noisy and form.parameters.method != CPPA:
        return Note("Try a Strength, then press Run.")
    return Note("Press Run. Any holes are filled first." if any(state.task) else NEXT_STEP)


def activity(state: State, is_computing: bool) -> Note:
    if state.form.preview and state.viewer.dims.ndisplay == 3:
        return Note("The live preview needs napari's 2-D view. Run works here too.")
    return Note("Computing the plane on the screen…" if is_computing else "")


class Remarks(NamedTuple):
    warnings: Note = Note()
    details: Note = Note()


def remarks(state: State, run: Run | None) -> Remarks:
    """Return what to heed about a result, and what else was found and chosen."""
    if run is None:
        return Remarks()
    image, warnings, asides = run.repair.image, list(run.warnings), list[str]()
    if state.form.image is image and state.task != TaskChoice.of(run.options):
        cure = f"To go on from {quoted(run.layer)}, press Continue."
        warnings.insert(0, f"Run starts from {quoted(image)}. {cure}")
    wording = partial(as_control, axes=run.repair.axes, is_movie=run.options.along_time)
    for notice in run.notices:
        (asides if isinstance(notice.parts[0], Aside) else warnings).append(notice.worded(wording))
    in_view = [] if state.status.urgent or state.worker.busy else warnings[:WARNINGS_IN_VIEW]
    others = warnings[len(in_view) :]
    if in_view and others:
        in_view[-1] += f" ({len(others)} more under Details)"
    details = "\n".join([*others, *_details(run), *asides])
    return Remarks(Note("\n".join(in_view), urgent=True), Note(details))


def _summary(run: Run) -> str:
    if any(taken := steps_taken(run.options)):
        text = f"{taken.listed('flattened', 'denoised', 'unwrapped')}."
    elif run.filled is None:
        text = "Filled as you view it."
    else:
        text = f"Filled {run.filled:,} pixels." if run.filled else "No noise was found."
    if not taken.unwrap and (error := _expected_error(run)):
        text += f" Expected error: {error}."
    if run.defects and run.defects[0]:
        text += " Defects: {:,} before, {:,} after.".format(*run.defects)
    return text


def _expected_error(run: Run) -> str | None:
    """Return the figures, or None where nothing was solved or the method estimates none."""
    job, asked = run.result.job, run.repair.options
    is_untried = job.expected_error is None and (asked.settings or asked.method == "fast")
    if is_untried or (run.filled == 0 and not asked.noisy):
        return None
    if asked.noisy and (run.filled or job.expected_fill_error is not None):
        in_holes = in_unit(job.expected_fill_error, run)
        return f"{in_unit(job.expected_error, run)}; in holes {in_holes}"
    return in_unit(job.expected_error, run)


def _details(run: Run) -> Iterator[str]:
    """Yield what the one line has no room for."""
    options, asked, taken = run.options, run.repair.options, steps_taken(run.options)
    settings = run.result.job.settings
    if run.result.lazy:
        yield "Each part is computed as you view or save it."
    if run.filled and any(taken):
        yield f"Filled {run.filled:,} pixels."
    if options.noisy and not taken.noisy:
        yield "Nothing was smoothed."
    if options.keep_outside:
        yield "Holes that touch the border were left."
    if settings.rim:
        yield f"The mask is tight, so holes were filled from {settings.rim} pixels beyond it."
    if options.find_damage:
        yield "Found damage counted as holes."
    if options.grow:
        yield f"The holes were grown by {options.grow:g}."
    if options.noisy and settings.noise_model:
        noise = settings.noise_model.describe(period_of(options.value_range) / math.tau or 1)
        yield f"{'Assumed' if asked.settings else 'Found'} {noise}."
    if isinstance(time := options.time_axis, int) and run.repair.named_axes[time].letter == "Z":
        yield "Stack: slices that follow one another."
    elif (stack := Stack.of_options(options)) is not Stack.PLANES:
        yield f"Stack: {stack.value.lower()}."
    yield f"{_read_as(options)}."
    if taken.unwrap and (error := _expected_error(run)):
        yield f"Expected error before unwrapping: {error}."
    if run.filled != 0 or options.noisy:
        yield _method(asked)
    if stages := run.result.job.stages(run.filled != 0):
        yield f"Stages: {', '.join(stages)}."


def in_unit(error: float | None, run: Run) -> str:
    """Return an error in the image's numbers, with their unit if it has a name."""
    if error is None or not math.isfinite(error):
        return "unknown"
    job, unit = run.result.job, run.repair.unit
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
