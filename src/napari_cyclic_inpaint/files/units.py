"""The units of length and time that OME-Zarr names, with OME-TIFF's symbols and their sizes."""

from scipy import constants

_SMALL = ("yocto", "zepto", "atto", "femto", "pico", "nano", "micro", "milli", "centi", "deci")
_LARGE = ("hecto", "kilo", "mega", "giga", "tera", "peta", "exa", "zetta", "yotta")
_PREFIXES = dict(zip(_SMALL + _LARGE, "yzafpnµmcdhkMGTPEZY", strict=True)) | {"": ""}
TIME_UNITS = {f"{name}second": f"{symbol}s" for name, symbol in _PREFIXES.items()}
TIME_UNITS |= {"minute": "min", "hour": "h", "day": "d"}
LENGTH_UNITS = {f"{name}meter": f"{symbol}m" for name, symbol in _PREFIXES.items()}
LENGTH_UNITS |= {"inch": "in", "foot": "ft", "yard": "yd", "mile": "mi"}
LENGTH_UNITS |= {"angstrom": "Å", "parsec": "pc"}
SYMBOLS = TIME_UNITS | LENGTH_UNITS
_NAMES = (
    {spelling: name for name in SYMBOLS for spelling in (name, f"{name}s", SYMBOLS[name])}
    | dict.fromkeys(("um", "micron", "microns", "\u03bcm", r"\u00B5m"), "micrometer")
    | {"sec": "second", "msec": "millisecond", "us": "microsecond", "hr": "hour"}
)


def unit_name(spelling: object) -> str | None:
    """Return a unit's OME-Zarr name, or `None` for pixels and for units that are not known."""
    return _NAMES.get(str(spelling).replace("metre", "meter"))


def size_of(unit: str) -> float:
    """Return a unit in meters or seconds."""
    name = unit.removesuffix("meter").removesuffix("second")
    return float(getattr(constants, name)) if name else 1.0
