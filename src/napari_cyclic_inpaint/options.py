"""Everything but the arrays that decides a result. Each option is declared here, once.

The settings file, the command's flags, the widget's form and "Copy as" derive from `Options`.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, GetPydanticSchema, InstanceOf

from .errors import InputError, OptionName
from .settings import Settings
from .validation import Positive, Whole, check_fields, checked_choice, count, expected, number

ValueRange = tuple[float, float] | Literal["linear"]

AXIS_OPTIONS = ("axes", "time_axis", "periodic")
"""The options whose values are axes of the image."""

NO_AXIS = "none"
"""The `time_axis` or `periodic` that overrules what the names of the image's axes say."""

COLOUR_SPACES = ("hsv", "lch")
GREY = "grey"
"""The `space` of an angle image that was saved as three equal channels."""


def _as_tuple(value: Any) -> Any:
    if isinstance(value, str) and value == NO_AXIS:
        return ()
    return value if isinstance(value, tuple | None) else (value,)


def _one_period(ends: Any) -> Any:
    if isinstance(ends, tuple) and not 1e-290 < ends[1] - ends[0] < math.inf:
        raise ValueError
    return ends


def _one_to_three(axes: Any) -> Any:
    if axes is not None and not 1 <= len(axes) <= 3:
        raise ValueError
    return axes


def _unless_implied(nodata: float | None) -> float | None:
    """NaN and inf always mean no data."""
    return nodata if nodata is None or math.isfinite(nodata) else None


_OneOrMore = BeforeValidator(_as_tuple)
_Code = Annotated[int, Field(ge=-(2**64), le=2**64)]  # A float would round a 64-bit code.
_Axis = Annotated[Any, GetPydanticSchema(lambda _, schema_of: schema_of(Whole | str))]
_Axes = Annotated[
    Any, GetPydanticSchema(lambda _, schema_of: schema_of(tuple[_Axis, ...] | None)), _OneOrMore
]
"""One axis or several, by number or name. They are kept as a tuple, and in a job as numbers."""


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """What the front ends need to know of an option.

    Attributes
    ----------
    label, help
        Its name in the widget, and a sentence for the tooltip and for `--help`.
    choices
        The values on offer, each with its text in the widget.
    flag, metavar
        Its name on the command line, if it has one, and that of its value.
    only_for
        The one kind of work to which it applies.
    describes_image
        Whether it says what the image is, and not how to repair it.
    """

    label: str
    help: str
    choices: Mapping[Any, str] = field(default_factory=dict)
    flag: str = ""
    metavar: str = ""
    only_for: Literal["denoising", "colour"] | None = None
    describes_image: bool = False


def _option(default: Any, **declaration: Any) -> Any:
    return field(default=default, metadata={"declaration": Declaration(**declaration)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of one repair. `None` leaves a choice to the data.

    `noisy` selects model 2. A `space` says that the last axis holds colour; `axes` then
    counts the other axes only. Axes go by number or by name.
    """

    noisy: bool = _option(
        False,
        label="Task",
        help="Filling changes only the holes. Denoising fills them and smooths every pixel.",
        choices={False: "Fill holes", True: "Denoise"},
    )
    value_range: Annotated[
        ValueRange | None,
        AfterValidator(_one_period),
        expected("one period with low below high, such as (0, 360), or 'linear'"),
    ] = _option(
        None,
        label="Range",
        help="One period, such as -pi pi, 0 2pi or 0 180; or linear. Guessed if left out.",
        flag="--range",
        metavar="LOW HIGH",
        describes_image=True,
    )
    nodata: Annotated[
        _Code | float | None, AfterValidator(_unless_implied), expected("a number")
    ] = _option(
        None,
        label="No-data",
        help="The value of missing pixels, in place of the file's own. Give nan for no such value.",
        flag="--nodata",
        metavar="VALUE",
        describes_image=True,
    )
    axes: Annotated[_Axes, AfterValidator(_one_to_three), expected("one, two or three axes")] = (
        _option(
            None,
            label="Axes",
            help="The spatial axes, such as zyx or 0 1 2. By default, the file's names decide.",
            flag="--axes",
            metavar="AXES",
            describes_image=True,
        )
    )
    spacing: Annotated[tuple[Positive, ...] | None, _OneOrMore, expected("sizes above 0")] = (
        _option(
            None,
            label="The layer's scale",
            help="The pixel size along each spatial axis. By default, a volume's own.",
            flag="--spacing",
            metavar="SIZES",
            describes_image=True,
        )
    )
    time_axis: Annotated[_Axis | None, expected("one axis")] = _option(
        None,
        label="Stack",
        help="The axis of time, such as t or 0, so that other frames help to fill a hole. By "
        "default it is the file's T axis; give none to ignore that.",
        flag="--time-axis",
        metavar="AXIS",
        describes_image=True,
    )
    periodic: Annotated[_Axes, expected("some axes")] = _option(
        None,
        label="Ends meet",
        help="The spatial axes whose last pixel lies next to their first, such as x or 1. By "
        "default it is a longitude that goes round the globe; give none to ignore that.",
        flag="--periodic",
        metavar="AXES",
        describes_image=True,
    )
    space: str | None = _option(
        None,
        label="Colour",
        help="The colour space whose hue is the angle. LCh follows perceived colour.",
        choices=dict(zip(COLOUR_SPACES, ("HSV", "LCh"), strict=True)),
        flag="--space",
        only_for="colour",
    )
    stored: str | None = _option(
        None,
        label="Stored as",
        help="What a colour's three channels hold. With hsv, the range is that of the hue.",
        choices={"rgb": "R, G, B", "hsv": "H, S, V"},
        flag="--stored",
        only_for="colour",
    )
    channels: str = _option(
        "all",
        label="Channels",
        help="Repair the whole colour, or only the hue, keeping brightness and saturation.",
        choices={"all": "All channels", "hue": "Hue alone"},
        flag="--channels",
        only_for="colour",
    )
    strength: Annotated[float, number(most=1e6)] = _option(
        1,
        label="Strength",
        help="1 suits the noise that is measured. More is smoother.",
        flag="--strength",
        metavar="FACTOR",
        only_for="denoising",
    )
    unwrap: bool = _option(
        False,
        label="Unwrap",
        help="Add whole periods after the repair, so that the result has no wraps.",
    )
    flatten: bool = _option(
        False,
        label="Flatten",
        help="First remove the background's tilt and curvature.",
    )
    blank: str | None = _option(
        None,
        label="Background",
        help="Take the fixed pattern of the background from a movie's own frames.",
        choices={"frames": "The movie's frames"},
    )
    degree: Annotated[Whole | None, count(most=8)] = _option(
        None,
        label="Degree",
        help="The background's degree: 1 for a tilt, 2 for a curvature. By default it is chosen.",
        metavar="N",
    )
    invert_mask: bool | None = _option(
        None,
        label="The mask marks what to keep",
        help="The mask marks the pixels to keep. You are asked if a mask looks inverted.",
    )
    find_damage: bool = _option(
        False,
        label="Find damage",
        help="Also fill patches without signal, stuck patches, hot pixels and slipped lines.",
        flag="--find-damage",
    )
    keep_outside: bool | None = _option(
        None,
        label="Leave holes that touch the border",
        help="Leave every hole that reaches the border, or fill them all. By default, only wide "
        "no-data around the specimen stays.",
        flag="--keep-outside",
    )
    grow: Annotated[float, number(most=100)] = _option(
        0,
        label="Grow",
        help="Widen every hole by so many pixels, to take in its blurred rim.",
        flag="--grow",
        metavar="N",
    )
    method: str = _option(
        "auto",
        label="Method",
        help="Automatic tries what suits the image. Fast tries nothing. CPPA is Bergmann and "
        "Weinmann's algorithm alone, with weights chosen for the image. Paper keeps their weights.",
        choices={
            "auto": "Automatic",
            "fast": "Fast",
            "cppa": "CPPA (Bergmann and Weinmann)",
            "paper": "Bergmann and Weinmann",
        },
        flag="--method",
    )
    settings: Annotated[InstanceOf[Settings] | None, expected("a Settings or None")] = _option(
        None,
        label="Settings",
        help="Automatic tries settings on the image, and shows its choice after a run. "
        "The presets are those of Bergmann and Weinmann's paper.",
    )

    def __post_init__(self) -> None:
        check_fields(self)
        for name, declaration in DECLARATIONS.items():
            if declaration.choices and (value := getattr(self, name)) != getattr(Options, name):
                checked_choice(name, value, (*declaration.choices, *[GREY] * (name == "space")))
        if self.stored == "hsv":  # Its own hue is the angle, in whatever space was left standing.
            object.__setattr__(self, "space", "hsv")
        if self.method == "fast" and self.settings is not None:
            raise InputError(
                OptionName("method"),
                " 'fast' brings its own settings. Leave out either it or ",
                OptionName("settings"),
                ".",
            )

    @property
    def along_time(self) -> bool:
        """Whether an axis is given as time. In a job's options, that says whether it is a movie."""
        return self.time_axis not in (None, NO_AXIS)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values that JSON can hold."""
        return asdict(self)

    @classmethod
    def from_dict(cls, mapping: Any) -> "Options":
        """Rebuild options from `to_dict`'s values, naming any unknown key or bad value."""
        values = _known_keys(cls, mapping)
        if values.get("settings") is not None:
            values["settings"] = Settings(**_known_keys(Settings, values["settings"]))
        return cls(**values)


DECLARATIONS: dict[str, Declaration] = {
    each.name: each.metadata["declaration"] for each in fields(Options)
}


def initial(name: str) -> Any:
    """Return the value that a front end shows at first: the default, or else the first choice."""
    default = getattr(Options, name)
    return next(iter(DECLARATIONS[name].choices), None) if default is None else default


def unwraps(options: Options) -> bool:
    """Whether a job's options add periods. Values that never wrap are only repaired."""
    return options.unwrap and options.value_range != "linear"


def _known_keys(kind: type, mapping: Any) -> dict[str, Any]:
    if not isinstance(mapping, Mapping):
        raise ValueError(f"Expected names with values; got {mapping!r:.60}.")
    names = [field.name for field in fields(kind)]
    for key in mapping:
        if key not in names:
            raise ValueError(f"Unknown key {key!r:.60}; the known keys are {', '.join(names)}.")
    return dict(mapping)
