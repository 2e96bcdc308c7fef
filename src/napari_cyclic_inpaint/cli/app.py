"""The command line: its commands, options and help."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperCommand

from ..batch import plan, run
from ..batch.batch_options import BatchOptions, load_settings, stored_settings
from ..batch.planning import expanded
from ..batch.report import as_csv, as_json, read_report
from ..files.formats.table import FORMAT_NAMES
from ..files.settings_file import Provenance, indented
from ..job import BACKENDS
from ..options import DECLARATIONS
from ..validation import checked_choice, respelled
from ..version import VERSION
from . import parsing
from .environment import cluster, quietly
from .flags import FILES, IMAGE, REPAIR, flag, overridden, with_option_flags
from .report import Report, explain, say, show

_DATASET_HELP = "The one image to take from a file of several, such as a dataset in HDF5."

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


def _flags_for(work: str) -> tuple[str, ...]:
    return tuple(name for name, each in DECLARATIONS.items() if each.only_for == work)


_WEIGHTS = ("weights", "weights_channel")
_BACKGROUND = ("blank", "specimen", "degree")
_DROPPED = {
    "denoise": ("error_map", "denoise"),
    "fill": (*_WEIGHTS, "denoise", *_flags_for("denoising"), "flatten", *_BACKGROUND),
    "flatten": (*_WEIGHTS, "denoise", *_flags_for("denoising"), "flatten", *_flags_for("colour")),
    "unwrap": _flags_for("colour"),
}


class _Command(TyperCommand):
    """Takes options with several values, and drops none in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _refusing():
            args = parsing.joined(args, self.get_params(ctx))
        return super().parse_args(ctx, args)


class _Repair(_Command):
    """The one function serves each repair, without the options that it has no use for."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.params = [each for each in self.params if each.name not in _DROPPED[name]]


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
    "unwrap",
    cls=_Repair,
    help="Fill holes, then add whole periods so that the phase has no wraps.",
    no_args_is_help=True,
    epilog=_examples(
        "unwrap phase.tif --find-damage -o height.tif",
        "unwrap night/ --find-damage --error-map errors/ -o unwrapped/",
        "unwrap raw/ --flatten --blank empty.tif -o heights/",
        "unwrap ifg.tif --weights coherence.tif --denoise -o smooth.tif",
        "unwrap echoes.nii.gz --weights magnitude.nii.gz -o unwrapped.nii.gz",
    ),
)
@app.command(
    "flatten",
    cls=_Repair,
    help="Remove the background's tilt and curvature, and fill any holes.",
    no_args_is_help=True,
    epilog=_examples(
        "flatten raw.tif -o flat.tif",
        "flatten night/ --blank empty.tif -o flat/",
        "flatten crowded.tif --specimen cells.png --degree 2 -o flat.tif",
        "flatten frames/ --time-axis files --blank frames -o flat/",
    ),
)
@app.command(
    "denoise",
    cls=_Repair,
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
    cls=_Repair,
    help="Fill holes, and leave every other pixel exactly as it is.",
    no_args_is_help=True,
    epilog=_examples(
        "fill phase.tif --mask dust.png -o clean.tif --quick-look",
        "fill night/ --mask masks/ --range -pi pi -o repaired/",
        'fill "*.tif" --range 0 180 --nodata -1 -o repaired/',
        "fill cells.ome.zarr --channel phase -o clean.ome.zarr",
        "fill scan.h5 --dataset entry/phase --mask RoiSet.zip -o clean.h5",
        "fill phase.tif --mask dust.png --settings clean.tif -o again.tif",
    ),
)
@with_option_flags
def _repair(
    context: typer.Context,
    images: Annotated[
        list[str], Argument(metavar="IMAGE", help=f"Files, folders or wildcards: {FORMAT_NAMES}.")
    ],
    output: Annotated[
        str,
        flag(FILES, "OUT", "A file for one image, a folder for several.", "--output", "-o"),
    ],
    mask: Annotated[
        Path | None,
        flag(
            FILES,
            "PATH",
            "Nonzero marks a hole, as do ImageJ ROIs. One file for all, or a folder of masks named "
            "like the images. Without it, NaN and no-data are the holes.",
        ),
    ] = None,
    weights: Annotated[
        Path | None,
        flag(FILES, "PATH", "Trust in each pixel, such as coherence. A file or a folder."),
    ] = None,
    blank: Annotated[
        str | None,
        flag(FILES, "PATH|frames", "An empty field to subtract, or the movie's own frames."),
    ] = None,
    specimen: Annotated[
        Path | None, flag(FILES, "PATH", "Marks what is no background. A file or a folder.")
    ] = None,
    error_map: Annotated[
        str | None,
        flag(FILES, "PATH", "Write each filled pixel's expected error here: a file or a folder."),
    ] = None,
    overwrite: Annotated[
        bool, flag(FILES, None, "Replace what is in the way, unless an input.", "--overwrite")
    ] = False,
    quick_look: Annotated[
        bool, flag(FILES, None, "Draw before and after beside each result.", "--quick-look")
    ] = False,
    *,
    dataset: Annotated[str | None, flag(IMAGE, "NAME", _DATASET_HELP)] = None,
    channel: Annotated[
        str | None,
        flag(IMAGE, "NAME", "The channel with the angle, by name or number from 0."),
    ] = None,
    weights_channel: Annotated[
        str | None, flag(IMAGE, "NAME", "Another channel of the file, which holds the weights.")
    ] = None,
    other_channels: Annotated[
        str | None,
        flag(REPAIR, "keep|fill", "Fill the other channels too, as linear values. Default: keep."),
    ] = None,
    denoise: Annotated[
        bool, flag(REPAIR, None, "Denoise first, which changes every pixel.", "--denoise")
    ] = False,
    settings: Annotated[
        str | None,
        flag(
            REPAIR,
            "FILE",
            "A settings file, an earlier result, or JSON text. Other options override it.",
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        flag(REPAIR, "KEY=VALUE", "One of the solver's settings, such as alpha=1:1:0:0.", "--set"),
    ] = None,
    backend: Annotated[
        str, flag(REPAIR, "|".join(BACKENDS), "All give the same pixels.")
    ] = BACKENDS[0],
    scheduler: Annotated[
        str | None,
        flag(REPAIR, "ADDRESS", "A dask cluster that sees the same files. Else threads."),
    ] = None,
    **flags: Any,
) -> None:
    with _refusing(), quietly():
        command = str(context.command.name)
        noisy = denoise or command == "denoise"
        flags |= {"unwrap": command == "unwrap", "blank": blank, "assignments": assignments}
        flags |= {"flatten": True} if command == "flatten" else {}
        own = {
            "channel": channel,
            "dataset": dataset,
            "weights_channel": weights_channel,
            "other_channels": other_channels and respelled(other_channels),
        }
        stored = load_settings(settings, command, noisy=noisy)
        asked = {name: overridden(each, own, flags) for name, each in stored.items()}
        first = next(iter(asked.values()))
        _refuse_unused(context.params, first)
        batch_options = BatchOptions(
            provenance=first,
            by_name=asked if len(asked) > 1 else {},
            backend=checked_choice("backend", respelled(backend), BACKENDS),
            overwrite=overwrite,
            quick_look=quick_look,
        )
        blank_file = Path(blank) if blank is not None and not first.options.blank else None
        tasks = plan(
            images,
            output,
            mask,
            weights,
            error_map,
            blank=blank_file,
            specimen=specimen,
            floats=first.options.unwrap or first.options.flatten,
        )
        with cluster(scheduler) as client, Report(tasks) as report:
            succeeded = run(tasks, batch_options, report, client=client)
    raise typer.Exit(0 if succeeded else 1)


def _refuse_unused(typed: dict[str, Any], asked: Provenance) -> None:
    """Refuse an option that the others would leave without effect."""
    given, options = {name for name, value in typed.items() if value is not None}, asked.options
    if options.noisy and "error_map" in given:
        raise ValueError("--error-map is for filled holes, and --denoise changes every pixel.")
    if not options.noisy and "strength" in given:
        raise ValueError("--strength is that of denoising. Add --denoise, or leave it out.")
    if typed["invert_mask"] and "mask" not in given:
        raise ValueError("--invert-mask needs a mask. Give one with --mask.")
    if "weights" in given and asked.weights_channel is not None:
        raise ValueError("--weights and --weights-channel both give the weights. Keep one.")
    if not options.flatten and (unused := given.intersection(_BACKGROUND)):
        raise ValueError(f"--{min(unused)} is for flattening. Add --flatten, or leave it out.")
    settings = options.settings
    has_stages = settings and (settings.start != "paper" or settings.noise or settings.noise_model)
    if has_stages and options.method in ("cppa", "paper"):
        raise ValueError(f"--method {options.method} lacks stages that the settings run. Keep one.")


@app.command("report", cls=_Command, no_args_is_help=True)
def _report(
    paths: Annotated[list[str], Argument(metavar="PATH", help="Results, or folders of them.")],
    in_csv: Annotated[bool, Option("--csv", help="Print CSV, for a spreadsheet.")] = False,
    in_json: Annotated[bool, Option("--json", help="Print JSON, for a script.")] = False,
) -> None:
    """List what was done to each result, worst first."""
    with _refusing(), quietly():
        if in_csv and in_json:
            raise ValueError("Give either --csv or --json.")
        rows = read_report([path for text in paths for path in expanded(text) or [Path(text)]])
        if not rows:
            raise ValueError(f"There is no result in {', '.join(paths)}.")
        if not (in_csv or in_json):
            show(rows)
            return
        # As bytes, which are UTF-8 whatever the terminal's encoding.
        typer.echo((as_csv(rows) if in_csv else as_json(rows) + "\n").encode(), nl=False)


@app.command("settings", cls=_Command)
def _settings(
    result: Annotated[Path, Argument(metavar="RESULT")],
    dataset: Annotated[str | None, Option(metavar="NAME", help=_DATASET_HELP)] = None,
) -> None:
    """Print the settings that a result carries, as a settings file."""
    with _refusing():
        (name, text), *others = stored_settings(result, dataset).items()
        typer.echo(indented(text))
        if any(other != text for _, other in others):
            say(f"These are the settings of {name}. --dataset picks another image.", error=True)


@app.command("demo", cls=_Command)
def _demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="Where the pictures go.")
    ] = Path("demo-output"),
) -> None:
    """Find the damage in a real phase image, fill it and unwrap it."""
    from . import demo

    with _refusing():
        demo.run(output)
