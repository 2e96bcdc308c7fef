"""The command line: its commands, options and help."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperCommand

from ..batch import BatchOptions, plan, run
from ..batch.planning import expanded
from ..batch.report import as_csv, as_json, read_report
from ..batch.tasks import ROLES
from ..files.formats.table import FORMAT_NAMES
from ..files.settings_file import indented
from ..job import BACKENDS
from ..validation import checked_choice, respelled
from ..version import VERSION
from . import flags, parsing
from .report import Report, explain, say, show

_CONNECT_SECONDS = 10
_REPAIRS = {
    "fill": (
        "Fill holes, and leave every other pixel exactly as it is.",
        "phase.tif --mask dust.png -o clean.tif --quick-look",
        "night/ --mask masks/ --range -pi pi -o repaired/",
        '"*.tif" --range 0 180 --nodata -1 -o repaired/',
        "cells.ome.zarr --channel phase -o clean.ome.zarr",
        "scan.h5 --dataset entry/phase --mask RoiSet.zip -o clean.h5",
        "phase.tif --mask dust.png --settings clean.tif -o again.tif",
    ),
    "denoise": (
        "Remove noise, and fill any holes.",
        "phase.tif -o smooth.tif",
        "ifg/ --weights coherence/ --range -pi pi -o smooth/",
        "brain.ome.zarr --axes zyx --strength 2 -o smooth.ome.zarr",
    ),
    "flatten": (
        "Remove the background's tilt and curvature, and fill any holes.",
        "raw.tif -o flat.tif",
        "night/ --blank empty.tif -o flat/",
        "crowded.tif --specimen cells.png --degree 2 -o flat.tif",
        "frames/ --time-axis files --blank frames -o flat/",
    ),
    "unwrap": (
        "Fill holes, then add whole periods so that the phase has no wraps.",
        "phase.tif --find-damage -o height.tif",
        "night/ --find-damage --error-map errors/ -o unwrapped/",
        "raw/ --flatten --blank empty.tif -o heights/",
        "ifg.tif --weights coherence.tif --denoise -o smooth.tif",
        "echoes.nii.gz --weights magnitude.nii.gz -o unwrapped.nii.gz",
    ),
}
"""The commands that repair, each with its help and then its examples."""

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


class _Command(TyperCommand):
    """Takes options with several values, drops none in silence, and words what stops it."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.params = [each for each in self.params if each.name not in flags.UNUSED.get(name, ())]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _refusing():
            args = parsing.joined(args, self.get_params(ctx))
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _refusing(), _quietly():
            return super().invoke(ctx)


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


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence the libraries: what the user needs to know is in each file's notices."""
    logging.disable()
    try:
        # Appended, so that whoever has made deprecations errors, as the tests do, still gets them.
        with warnings.catch_warnings(action="ignore", append=True):
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("ignore", RuntimeWarning)
            yield
    finally:
        logging.disable(logging.NOTSET)


def _client(address: str) -> Any:
    try:
        from distributed import Client

        client = Client(address, timeout=_CONNECT_SECONDS)
    except ImportError:
        raise ValueError("--scheduler needs dask.distributed: pip install distributed.") from None
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No dask scheduler answers at {address}. Check the address, or leave --scheduler "
            "out to use this computer."
        ) from error
    if not client.nthreads():
        say("The cluster has no workers yet. Waiting for them.", "yellow", error=True)
    return client


@app.callback(invoke_without_command=True)
def _version(
    version: Annotated[bool, Option("--version", metavar="", help="Show the version.")] = False,
) -> None:
    if version:
        say(f"cyclic-inpaint {VERSION}")
        raise typer.Exit


@flags.with_flags
def _repair(
    context: typer.Context,
    images: Annotated[
        list[str], Argument(metavar="IMAGE", help=f"Files, folders or wildcards: {FORMAT_NAMES}.")
    ],
    output: Annotated[
        str,
        Option("--output", "-o", metavar="OUT", help="A file for one image, a folder for several."),
    ],
    **every_flag: Any,
) -> None:
    typed = {name: value for name, value in every_flag.items() if value not in (None, [])}
    asked = flags.asked_for(str(context.command.name), typed)
    first = next(iter(asked.values()))
    batch_options = BatchOptions(
        provenance=first,
        by_name=asked if len(asked) > 1 else {},
        backend=checked_choice("backend", respelled(typed.get("backend", BACKENDS[0])), BACKENDS),
        overwrite="overwrite" in typed,
        quick_look="quick_look" in typed,
    )
    companions = {role: Path(typed[role]) for role in ROLES if role in typed}
    if first.options.blank:  # That of the movie's own frames is no file.
        companions.pop("blank", None)
    floats = first.options.unwrap or first.options.flatten
    tasks = plan(images, output, error_map=typed.get("error_map"), floats=floats, **companions)
    cluster = _client(typed["scheduler"]) if "scheduler" in typed else nullcontext()
    with cluster as client, Report(tasks) as report:
        raise typer.Exit(0 if run(tasks, batch_options, report, client=client) else 1)


for _name, (_help, *_examples) in _REPAIRS.items():
    _epilog = "Examples:\n\n" + "\n".join(f"cyclic-inpaint {_name} {line}" for line in _examples)
    app.command(_name, cls=_Command, help=_help, epilog=_epilog, no_args_is_help=True)(_repair)


@app.command("report", cls=_Command, no_args_is_help=True)
def _report(
    paths: Annotated[list[str], Argument(metavar="PATH", help="Results, or folders of them.")],
    in_csv: Annotated[bool, Option("--csv", metavar="", help="For a spreadsheet.")] = False,
    in_json: Annotated[bool, Option("--json", metavar="", help="For a script.")] = False,
) -> None:
    """List what was done to each result, worst first."""
    if in_csv and in_json:
        raise ValueError("Give either --csv or --json.")
    rows = read_report([path for text in paths for path in expanded(text) or [Path(text)]])
    if not rows:
        raise ValueError(f"There is no result in {', '.join(paths)}.")
    if in_csv or in_json:  # As bytes, which are UTF-8 whatever the terminal's encoding.
        typer.echo((as_csv(rows) if in_csv else as_json(rows) + "\n").encode(), nl=False)
    else:
        show(rows)


@app.command("settings", cls=_Command)
def _settings(
    result: Annotated[Path, Argument(metavar="RESULT")],
    dataset: Annotated[str | None, Option(metavar="NAME", help=flags.DATASET_HELP)] = None,
) -> None:
    """Print the settings that a result carries, as a settings file."""
    (name, text), *others = flags.stored_settings(result, dataset).items()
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

    demo.run(output)
