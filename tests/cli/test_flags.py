"""Options and settings, through the command."""

import json
import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from sample_files import HOLES, SHAPE, ramp
from typer.main import get_command

from napari_cyclic_inpaint import Settings, denoise
from napari_cyclic_inpaint.batch.command_line import arguments
from napari_cyclic_inpaint.cli import parsing
from napari_cyclic_inpaint.cli.app import app
from napari_cyclic_inpaint.files.opening import open_image
from napari_cyclic_inpaint.files.settings_file import VERSION, Provenance
from napari_cyclic_inpaint.options import Options

FILL = get_command(app).commands["fill"].params
NOISY = ((ramp(0, 256) + np.random.default_rng(0).normal(0, 5, SHAPE)) % 256).astype("u1")


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("-pi pi", (-math.pi, math.pi)),
        ("0 2pi", (0, math.tau)),
        ("0 2*PI", (0, math.tau)),
        ("\N{MINUS SIGN}π/2 +0.5π", (-math.pi / 2, math.pi / 2)),
        ("-90,9e1", (-90, 90)),
        ("linear", "linear"),
    ],
)
def test_a_range_is_read_as_people_type_it(typed, expected):
    _, text, name = parsing.joined(["--range", *typed.split(), "1.tif"], FILL)
    assert (parsing.value_range(text), name) == (expected, "1.tif")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--range 360", "--range"),
        ("--range pi -pi", "--range"),
        ("--range 0 pi/0", "--range"),
        ("--range degrees", "--range"),
        ("--nodata none", "--nodata"),
        ("--spacing 1 0", "spacing"),
        ("--axes 0 1.5", "axes"),
        ("--strength -1", "strength"),
        ("--space grey", "--space"),
        ("--channels 1", "channels"),
        ("--backend gpu", "--backend"),
        ("--channel 0 --channel 1", "--other-channels fill"),
        ("--range 0 256 --range=0,180", "same option"),
        ("--periodic x --periodic y", "with all its values"),
        ("--output elsewhere", "same option"),
        ("-oelsewhere", "same option"),
        ("--mask mask.png --invert-mask --no-invert-mask", "same option"),
        ("--set cycles=1 --set cycles=2", "same option"),
        ("--channel phase amplitude", "'amplitude' is one too many"),
        ("--mask mask.png in.npy", "one too many"),
        ("--method cppa --set noise=0.1", "lacks stages"),
        ("--flatten --degree 1.5", "--degree"),
        ("--degree 2", "Add --flatten"),
        ("--blank frames", "Add --flatten"),
        ("--other-channels mend", "--other-channels must be"),
        ("--set cycles", "KEY=VALUE"),
        ("--set cycle=3", "Unknown key 'cycle'"),
        ("--set cycles.most=3", "cycles"),
        ("--set alpha=1:2", "alpha"),
        ("--mask missing.png", "missing.png"),
        ("--settings missing.json", "missing.json"),
        ("--settings mask.png", "carries no settings"),
        ("""--settings '{"noisy": false}'""", "made for fill"),
        ("""--settings '{"settings": {"alpha": -1}}'""", "alpha"),
        ("""--settings '{"settings": {"beta": [1, 1, 1]}}'""", "beta"),
        ("""--settings '{"settings": {"alpha": 0, "beta": 0, "gamma": 0}}'""", "all zero"),
        ("""--settings '{"settings": {"cycles": 1000000000000}}'""", "cycles"),
    ],
)
def test_a_bad_option_stops_the_run_before_any_work(command, options, named):
    np.save("in.npy", NOISY)
    assert named in command("denoise in.npy -o out", *shlex.split(options), status=2)
    assert not Path("out").exists()


@pytest.mark.parametrize("suffix", ["tif", "ome.tif", "zarr", "png", "jpg", "npy"])
def test_every_result_carries_settings_that_repeat_it(command, suffix):
    def pixels(name):
        return open_image(Path(f"{name}.{suffix}")).data[:]

    np.save("in.npy", NOISY)
    run = "denoise in.npy --mask mask.png"
    command(f"{run} --range 0 256 --strength 1.5 -o first.{suffix}")
    assert "skipped" in command(f"{run} --range 0 256 --strength 1.5 -o first.{suffix}")
    text = command(f"settings first.{suffix}")
    assert (json.loads(text)["version"], json.loads(text)["strength"]) == (VERSION, 1.5)
    Path("notepad.json").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    command(f"{run} --settings first.{suffix} -o second.{suffix}")
    command(f"{run} --settings notepad.json -o third.{suffix}")
    assert np.array_equal(pixels("first"), pixels("second"))
    assert np.array_equal(pixels("first"), pixels("third"))


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("--periodic x y a.tif", "--periodic|x y|a.tif"),
        ("a.tif --axes=z y x -o out", "a.tif|--axes|z y x|-o|out"),
        ("--periodic lon night", "--periodic|lon|night"),
        ("a.tif --grow 1 --grow 1", "a.tif|--grow|1|--grow|1"),
        ("a.tif --overwrite b.tif", "a.tif|--overwrite|b.tif"),
        ("a.tif --grow 1 -- --grow", "a.tif|--grow|1|--|--grow"),
    ],
)
def test_values_and_images_are_told_apart(command, typed, expected):
    Path("night").mkdir()
    assert parsing.joined(typed.split(), FILL) == expected.split("|")


@pytest.mark.parametrize("more", ["--strength 1.5 --nodata nan", "--method cppa --periodic x"])
def test_a_results_flags_repeat_it_and_need_no_quotes(command, more):
    np.save("in.npy", NOISY)
    command(f"denoise in.npy --mask mask.png -o first.npy {more}")
    words = arguments(Provenance.from_json(open_image(Path("first.npy")).provenance))
    assert all(re.fullmatch(r"[\w.:=+-]+", word) for word in words)
    command(*words, "in.npy", "--mask", "mask.png", "-o", "again.npy")
    assert np.array_equal(np.load("again.npy"), np.load("first.npy"))


def test_flags_override_settings_given_as_text(command):
    np.save("in.npy", NOISY)
    settings = Settings(cycles=7)
    text = Provenance(Options(noisy=True, value_range=(0, 180), settings=settings)).to_json()
    command("denoise in.npy --mask mask.png --range 0 256 -o out.npy --settings", text)
    expected = denoise(NOISY, HOLES, value_range=(0, 256), settings=settings)
    assert np.array_equal(np.load("out.npy"), expected)


@pytest.mark.parametrize("name", ["fill", "denoise"])
def test_help_shows_examples(command, name):
    said = command(f"{name} --help")
    assert f"cyclic-inpaint {name} phase.tif" in said
    assert ("--strength" in said) == (name == "denoise")


def test_the_manual_has_every_option_and_a_valid_example():
    manual = (Path(__file__).parents[2] / "docs/command.md").read_text(encoding="utf-8")
    commands = get_command(app).commands
    options = [each for name in ("denoise", "unwrap") for each in commands[name].params[1:]]
    assert [each.opts[0] for each in options if f"`{each.opts[0]}" not in manual] == []
    example = manual.split("```json")[1].split("```")[0]
    assert Provenance.from_json(example).options.value_range == (0, 180)
