"""The units of length and time that OME-Zarr names, with OME-TIFF's symbols and their sizes."""

from typing import NamedTuple


class Unit(NamedTuple):
    symbol: str
    size: float
    """In meters or seconds."""


_MULTIPLES = {
    "yocto": Unit("y", 1e-24),
    "zepto": Unit("z", 1e-21),
    "atto": Unit("a", 1e-18),
    "femto": Unit("f", 1e-15),
    "pico": Unit("p", 1e-12),
    "nano": Unit("n", 1e-9),
    "micro": Unit("µ", 1e-6),
    "milli": Unit("m", 1e-3),
    "centi": Unit("c", 1e-2),
    "deci": Unit("d", 1e-1),
    "": Unit("", 1),
    "hecto": Unit("h", 1e2),
    "kilo": Unit("k", 1e3),
    "mega": Unit("M", 1e6),
    "giga": Unit("G", 1e9),
    "tera": Unit("T", 1e12),
    "peta": Unit("P", 1e15),
    "exa": Unit("E", 1e18),
    "zetta": Unit("Z", 1e21),
    "yotta": Unit("Y", 1e24),
}
TIME_UNITS = {
    **{f"{name}second": Unit(f"{symbol}s", size) for name, (symbol, size) in _MULTIPLES.items()},
    "minute": Unit("min", 60),
    "hour": Unit("h", 3600),
    "day": Unit("d", 86400),
}
LENGTH_UNITS = {
    **{f"{name}meter": Unit(f"{symbol}m", size) for name, (symbol, size) in _MULTIPLES.items()},
    "angstrom": Unit("Å", 1e-10),
    "inch": Unit("in", 0.0254),
    "foot": Unit("ft", 0.3048),
    "yard": Unit("yd", 0.9144),
    "mile": Unit("mi", 1609.344),
    "parsec": Unit("pc", 3.0856775814913673e16),
}
UNITS = TIME_UNITS | LENGTH_UNITS
_NAMES = (
    {spelling: name for name in UNITS for spelling in (name, f"{name}s", UNITS[name].symbol)}
    | dict.fromkeys(("um", "micron", "microns", "\u03bcm", r"\u00B5m"), "micrometer")
    | {"sec": "second", "msec": "millisecond", "us": "microsecond", "hr": "hour"}
)


def unit_name(spelling: object) -> str | None:
    """Return a unit's OME-Zarr name, or `None` for pixels and for units that are not known."""
    return _NAMES.get(str(spelling).replace("metre", "meter"))
