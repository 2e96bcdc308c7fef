"""What the user has chosen or typed, and the options that it stands for."""

import ast
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from typing import Any, ClassVar, NamedTuple

import numpy as np
from napari.layers import Image, Layer
from psygnal import SignalGroupDescriptor

from ...layers.layer_metadata import is_own_mask
from ...options import COLOUR_SPACES, DECLARATIONS, Options
from ...settings import PRESETS, Settings, named_settings
from ...values.ranges import FAMILIAR, describe
from .stack_axes import Stack, edges_of

CPPA = "cppa"
GIVEN = "settings"
"""What the Method shows for settings that stand under Advanced."""
TUNED, EDITED = "Tuned to the image", "Custom"
"""What the Preset shows beside the paper's own."""

CPPA_FIELDS = ("alpha", "beta", "gamma", "cycles")
_OF_CYCLES = ("alpha", "beta", "gamma", "step", "tol", "decay")
_OF_FRINGES = ("carrier", "bending")
_OF_DENOISING = ("noise", "speckle", "median_passes", "averaging")


@dataclass(frozen=True)
class Parameters:
    """`base` is what tuning, a preset or a file gave, and `typed` the texts laid over it.

    Unless they are `given`, the parameters only show what the method last chose.
    """

    method: str = Options.method
    base: Settings = field(default_factory=Settings)
    typed: dict[str, str] = field(default_factory=dict)
    given: bool = False

    @classmethod
    def of(cls, options: Options) -> "Parameters":
        settings = options.settings
        if settings is None and options.method == "paper":
            settings = named_settings(options.method, options.noisy)
        if settings is None:
            return cls(options.method)
        own = {name: getattr(settings, name) for name in (*_OF_CYCLES, "cycles", "rim")}
        return cls(CPPA if settings == Settings(**own) else GIVEN, settings, given=True)

    def as_options(self) -> dict[str, Any]:
        if not self.given:
            return {"method": self.method}
        typed = {name: _literal(text) for name, text in self.typed.items()}
        return {"settings": replace(self.base, **typed)}

    @property
    def preset(self) -> str:
        if not self.given:
            return TUNED
        fitting = (name for name, each in PRESETS.items() if each == self.base and not self.typed)
        return next(fitting, EDITED)

    def text(self, name: str) -> str:
        """Return a parameter as its box shows it, with no digit lost."""
        value = getattr(self.base, name)
        return self.typed.get(name, "" if value is None else str(value))

    def number(self, name: str) -> float:
        """Return one of `CPPA_FIELDS`. Of weights that differ by direction, it is the largest."""
        return np.max(_literal(self.text(name))).item()

    def advanced(self, noisy: bool) -> list[str]:
        """Return the parameters that have an effect, and no field of their own."""
        if self.method == CPPA:
            return [name for name in _OF_CYCLES if name not in CPPA_FIELDS]
        idle = ["noise_model"]  # Nobody could type it.
        idle += _OF_CYCLES * (_literal(self.text("cycles")) == 0)
        idle += _OF_FRINGES * (self.text("start") == "paper")
        idle += _OF_DENOISING * (not noisy)
        return [each.name for each in fields(Settings) if each.name not in idle]

    def with_preset(self, name: str) -> "Parameters":
        return Parameters(CPPA, PRESETS.get(name, self.base), given=name in PRESETS)

    def with_tuned(self, settings: Settings | None) -> "Parameters":
        """Show what the method chose, unless the parameters are the user's own."""
        return self if self.given or settings is None else replace(self, base=settings)

    def with_text(self, name: str, text: str) -> "Parameters":
        method = CPPA if self.method == CPPA else GIVEN
        return Parameters(method, self.base, {**self.typed, name: text}, given=True)

    def with_number(self, name: str, number: float) -> "Parameters":
        """Set one of `CPPA_FIELDS`. Weights that differ by direction keep their ratios."""
        old = getattr(self.base, name)
        if isinstance(old, tuple) and max(old):
            return self.with_text(name, str(tuple(each / max(old) * number for each in old)))
        return self.with_text(name, str(number))


def _literal(text: str) -> Any:
    """Return the value that a text spells, or else the text, for `Settings` to judge."""
    try:
        return ast.literal_eval(text.strip() or "None")
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return text.strip()


AUTOMATIC = "Automatic"
CUSTOM = "Custom"
RANGES: dict[str, Any] = {describe(ends): ends for ends in FAMILIAR}
RANGES[describe("linear")] = "linear"
MENUS: dict[str, tuple[str, dict[Any, str]]] = {
    "keep_outside": (
        "Outside",
        {None: "Stays as it is", False: "Fill it", True: "Leave all holes at the border"},
    ),
    "invert_mask": ("It marks", {None: AUTOMATIC, False: "The holes", True: "What to keep"}),
    "stored": ("Colour", {"rgb": "RGB in HSV", "hsv": "Channels are H, S, V"}),
    "blank": ("Background", {None: "Fitted", **DECLARATIONS["blank"].choices}),
}
"""The options that a message may ask for: the label of each one's menu, and its entries."""


class TaskChoice(NamedTuple):
    """What Run does. One menu stands for these three options."""

    flatten: bool = False
    noisy: bool = False
    unwrap: bool = False

    @property
    def text(self) -> str:
        return self.listed("flatten", "denoise", "unwrap") or DECLARATIONS["noisy"].choices[False]

    @property
    def takes_weights(self) -> bool:
        return self.noisy or self.unwrap

    def listed(self, *words: str) -> str:
        """Return the words of those steps that are taken, as the start of a sentence."""
        taken = [word for word, is_taken in zip(words, self, strict=True) if is_taken]
        return " and ".join(filter(None, [", ".join(taken[:-1]), *taken[-1:]])).capitalize()

    @classmethod
    def of(cls, options: Any) -> "TaskChoice":
        return cls(options.flatten, options.noisy, options.unwrap)


TASKS = (
    *(TaskChoice(False, noisy, unwrap) for unwrap in (False, True) for noisy in (False, True)),
    *(TaskChoice(True, False, unwrap) for unwrap in (False, True)),
)


class MarkRule(Enum):
    """What marks holes without painting."""

    NODATA = "NaN or no-data"
    RESIDUES = "Phase residues"
    BELOW = "Values below"
    ABOVE = "Values above"


def number(name: str, text: str) -> float:
    """Return a typed number, or say which box holds something else."""
    try:
        return float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError(f"{name} must be a number, such as 0.5; got {text!r:.40}.") from None


_PLAIN_OPTIONS = ("find_damage", "keep_outside", "invert_mask", "grow")
"""The options that the form holds as they are, and that apply to every task."""


@dataclass
class Form:
    """The state of every control. Text stays as typed, so that Run can refuse a typing error."""

    events: ClassVar[SignalGroupDescriptor] = SignalGroupDescriptor()

    noisy: bool = Options.noisy
    unwrap: bool = Options.unwrap
    flatten: bool = Options.flatten
    degree: int | None = Options.degree
    strength: float = Options.strength
    space: str = COLOUR_SPACES[0]
    stored: str | None = Options.stored
    channels: str = Options.channels
    find_damage: bool = Options.find_damage
    keep_outside: bool | None = Options.keep_outside
    invert_mask: bool | None = Options.invert_mask
    grow: float = Options.grow
    image: Image | None = None
    mask: Layer | None = None
    chosen_mask: Layer | None = None
    weights: Image | None = None
    blank: Image | str | None = None
    specimen: Layer | None = None
    period: str = AUTOMATIC
    low: str = "0"
    high: str = "1"
    nodata: str = ""
    unit: str | None = None
    stack: Stack = Stack.NAMED
    edges: str = ""
    preview: bool = False
    parameters: Parameters = field(default_factory=Parameters)
    parameter: str = "cycles"
    shared_mask: bool = False
    rule: MarkRule = MarkRule.NODATA
    gauge: Image | None = None
    threshold: str = "0.3"
    growth: int = 1
    sensitivity: float = 1
    stays_put: bool = False
    tolerance: float = 0
    doubled: bool = False
    clockwise: bool = False

    @property
    def mask_is_guess(self) -> bool:
        """Whether the mask is neither our own nor the user's choice, and so is never written to."""
        return not (self.mask is None or self.mask is self.chosen_mask or is_own_mask(self.mask))

    def choose_mask(self, mask: Layer | None) -> None:
        self.chosen_mask = self.mask = mask

    def leave_mask_as_it_is(self, _is_ticked: bool) -> None:
        self.find_damage, self.grow = False, 0

    def choose_task(self, task: TaskChoice) -> None:
        self.flatten, self.noisy, self.unwrap = task

    def choose_strength(self, strength: float) -> None:
        self.strength = round(strength, 2)

    def shown_parameter(self) -> str:
        names = self.parameters.advanced(self.noisy)
        return self.parameter if self.parameter in names else names[0]

    def type_parameter(self, text: str) -> None:
        self.parameter = self.shown_parameter()  # The text may bring others into the menu.
        self.parameters = self.parameters.with_text(self.parameter, text)

    def choose_colour(self, colour: tuple[str | None, str]) -> None:
        self.stored, self.space = colour

    def choose_specimen(self, specimen: Layer | None) -> None:
        if specimen is self.mask:  # New labels are taken for the mask.
            self.choose_mask(None)
        self.specimen = specimen

    def value_range(self) -> Any:
        if self.period == CUSTOM:
            return number("The range's start", self.low), number("The range's end", self.high)
        return RANGES.get(self.period)

    def nodata_value(self) -> float | None:
        return number("No-data", self.nodata) if self.nodata.strip() else None

    def task(self, *, colour: bool) -> TaskChoice:
        """Colour is neither flattened nor unwrapped, so those choices wait for the next angles."""
        return TaskChoice(noisy=self.noisy) if colour else TaskChoice.of(self)

    def options(self, *, colour: bool) -> Options:
        """Return the options that apply, leaving out those whose controls are hidden."""
        task = self.task(colour=colour)
        chosen = {name: getattr(self, name) for name in _PLAIN_OPTIONS} | task._asdict()
        if self.mask is None:
            del chosen["invert_mask"]
        if colour:
            chosen |= {"space": self.space, "stored": self.stored, "channels": self.channels}
        if not colour or self.stored == "hsv":
            chosen["value_range"] = self.value_range()
        if task.noisy:
            chosen["strength"] = self.strength
        if task.flatten:
            blank = self.blank if isinstance(self.blank, str) else None
            chosen |= {"degree": self.degree, "blank": blank}
        return Options(nodata=self.nodata_value(), **chosen, **self.parameters.as_options())

    def load(self, options: Options) -> None:
        """Set the controls to options whose axes are numbers."""
        for name in (*_PLAIN_OPTIONS, *TaskChoice._fields, "strength", "degree", "channels"):
            setattr(self, name, getattr(options, name))
        self.space = options.space if options.space in COLOUR_SPACES else Form.space
        self.stored = options.stored
        if options.blank or isinstance(self.blank, str):
            self.blank = options.blank
        self.nodata = "" if options.nodata is None else str(options.nodata)
        if options.value_range is None:
            self.period = AUTOMATIC
        elif options.value_range in RANGES.values():
            self.period = describe(options.value_range)
        else:
            self.low, self.high = map(str, options.value_range)
            self.period = CUSTOM
        if (options.axes or options.time_axis is not None) and self.stack is not Stack.THIS_PLANE:
            self.stack = Stack.of_options(options)
        self.edges = edges_of(options, self.image.ndim if self.image else 2)
        self.parameters = Parameters.of(options)
