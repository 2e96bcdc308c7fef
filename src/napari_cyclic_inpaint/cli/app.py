"""The command line: its commands, options and help."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperCommand

from ..files.settings_file import VERSION, indented
from ..job import BACKENDS
from ..recipe import CHANNELS, COLOUR_SPACES, Recipe
from ..settings import checked_choice
from . import batch, parsing
from .plan import plan
from .report import explain, say
from .request import Request, load_settings, stored_settings, with_flags

_FILES, _IMAGE, _METHOD = "Files", "The image", "The repair"

app = typer.Typer(
    help="Repair phase, orientation and hue images, whose values wrap around.",
    epilog="Try: cyclic-inpaint demo, or cyclic-inpaint fill --help",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def main() -> None:
    """Run the command."""
    # On Windows the wildcards would be expanded here, without the care that `plan` takes.
    app(prog_name="cyclic-inpaint", windows_expand_args=False)


class _Denoise(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, parsing.joined(args))


class _Fill(_Denoise):
    """The same command, without the options that only denoising has."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.params = [each for each in self.params if each.name not in ("weights", "strength")]


def _option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _examples(*lines: str) -> str:
    return "\n\n".join(["Examples:", "\n".join(f"cyclic-inpaint {line}" for line in lines)])


@contextmanager
def _refusing() -> Iterator[None]:
    """Turn a fault that rules out the whole run into a sentence and an exit status."""
    try:
        yield
    except (OSError, ValueError) as error:
        say(f"Error: {explain(error)}", "red", error=True)
        raise typer.Exit(2) from error
    except KeyboardInterrupt:
        say("Stopped. The same command finishes the job.", error=True)
        raise typer.Exit(130) from None


@app.callback(invoke_without_command=True)
def _version(
    version: Annotated[bool, Option("--version", help="Show the version.")] = False,
) -> None:
    if version:
        say(f"cyclic-inpaint {VERSION}")
        raise typer.Exit


@app.command(
    "denoise",
    cls=_Denoise,
    help="Remove noise, and fill any holes.",
    no_args_is_help=True,
    epilog=_examples(
        "denoise phase.tif -o smooth.tif",
        "denoise ifg/ --weights coherence/ --range -pi pi -o smooth/",
        "denoise brain.ome.zarr --axes zyx --strength 2 -o smooth.ome.zarr",
    ),
)
@app.command(
    "fill",
    cls=_Fill,
    help="Fill holes, and leave every other pixel exactly as it is.",
    no_args_is_help=True,
    epilog=_examples(
        "fill phase.tif --mask dust.png -o clean.tif --quick-look",
        "fill night/ --mask masks/ --range -pi pi -o repaired/",
        'fill "*.tif" --range 0 180 --nodata -1 -o repaired/',
        "fill cells.ome.zarr --channel phase -o clean.ome.zarr",
        "fill phase.tif --mask dust.png --settings clean.tif -o again.tif",
    ),
)
def _repair(
    context: typer.Context,
    images: Annotated[
        list[str],
        Argument(
            metavar="IMAGE",
            help="Files, folders or wildcards: TIFF, OME-Zarr, PNG, JPEG or NPY.",
        ),
    ],
    output: Annotated[
        str,
        _option(_FILES, "OUT", "A file for one image, a folder for several.", "--output", "-o"),
    ],
    mask: Annotated[
        Path | None,
        _option(
            _FILES,
            "PATH",
            "Nonzero marks a hole. One file for all, or a folder of masks named like the images. "
            "Without it, NaN and no-data are the holes.",
        ),
    ] = None,
    weights: Annotated[
        Path | None,
        _option(_FILES, "PATH", "Trust in each pixel, such as coherence. A file or a folder."),
    ] = None,
    overwrite: Annotated[
        bool, _option(_FILES, None, "Replace what is in the way, unless an input.", "--overwrite")
    ] = False,
    quick_look: Annotated[
        bool, _option(_FILES, None, "Draw before and after beside each result.", "--quick-look")
    ] = False,
    value_range: Annotated[
        str | None,
        _option(
            _IMAGE,
            "LOW HIGH",
            "One period, such as -pi pi, 0 2pi or 0 180; or linear. Guessed if left out.",
            "--range",
        ),
    ] = None,
    nodata: Annotated[
        str | None,
        _option(_IMAGE, "VALUE", "Marks missing pixels, in place of the file's tag. nan: none."),
    ] = None,
    channel: Annotated[
        str | None,
        _option(_IMAGE, "NAME", "The channel with the angle, by name or number from 0."),
    ] = None,
    axes: Annotated[
        str | None,
        _option(
            _IMAGE, "AXES", "The spatial axes, such as zyx or 0 1 2. Else plane by plane.", "--axes"
        ),
    ] = None,
    spacing: Annotated[
        str | None,
        _option(_IMAGE, "SIZES", "Pixel size along each of those. Else a volume's own."),
    ] = None,
    strength: Annotated[
        float | None,
        _option(_METHOD, "FACTOR", f"Smooth more or less. Default: {Recipe.strength}."),
    ] = None,
    space: Annotated[
        str | None,
        _option(_METHOD, "|".join(COLOUR_SPACES), f"Colour space. Default: {COLOUR_SPACES[0]}."),
    ] = None,
    channels: Annotated[
        str | None,
        _option(_METHOD, "|".join(CHANNELS), f"What of a colour. Default: {Recipe.channels}."),
    ] = None,
    settings: Annotated[
        str | None,
        _option(
            _METHOD,
            "FILE",
            "A settings file, an earlier result, or JSON text. Other options override it.",
        ),
    ] = None,
    backend: Annotated[
        str, _option(_METHOD, "|".join(BACKENDS), "All give the same pixels.")
    ] = BACKENDS[0],
    scheduler: Annotated[
        str | None,
        _option(_METHOD, "ADDRESS", "A dask cluster that sees the same files. Else threads."),
    ] = None,
) -> None:
    with _refusing():
        checked_choice("--backend", backend, BACKENDS)
        checked_choice("--space", space or COLOUR_SPACES[0], COLOUR_SPACES)
        record = with_flags(
            load_settings(settings, noisy=context.command.name == "denoise"),
            value_range=value_range,
            nodata=nodata,
            axes=axes,
            spacing=spacing,
            channel=channel,
            strength=strength,
            space=space,
            channels=channels,
        )
        request = Request(
            record=record, axes=axes, backend=backend, overwrite=overwrite, quick_look=quick_look
        )
        succeeded = batch.run(plan(images, output, mask, weights), request, scheduler)
    raise typer.Exit(0 if succeeded else 1)


@app.command("settings")
def _settings(result: Annotated[Path, Argument(metavar="RESULT")]) -> None:
    """Print the settings that a result carries, as a settings file."""
    with _refusing():
        typer.echo(indented(stored_settings(result)))


@app.command("demo")
def _demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="Where the pictures go.")
    ] = Path("demo-output"),
) -> None:
    """Repair a real phase image, and compare with ordinary inpainting."""
    from . import demo  # It brings scikit-image, which the other commands can start without.

    with _refusing():
        demo.run(output)
