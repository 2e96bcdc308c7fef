"""The record in each result, and the report that is read from it."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from sample_files import HOLES, SHAPE, holed, ramp

from napari_cyclic_inpaint import measure
from napari_cyclic_inpaint.batch import repair
from napari_cyclic_inpaint.batch.report import find_input, percent, read_report

RANGE = "--range -pi pi"


def save(name, deviation=0.0, holes=HOLES):
    noisy = ramp() + np.random.default_rng(0).normal(0, deviation, SHAPE)
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    tifffile.imwrite(name, np.where(holes, np.nan, np.angle(np.exp(1j * noisy))).astype("f4"))


def report(command, *paths):
    return json.loads(command("report --json", *paths))


def test_jobs_that_share_a_folder_give_one_report_with_the_worst_first(command):
    save("a/calm.tif", 0.01), save("a/rough.tif", 0.3), save("b/fair.tif", 0.1)
    save("b/gone.tif", 0.1, np.random.default_rng(0).random(SHAPE) < 0.9)
    for folder in "aba":
        command(f"fill {folder} {RANGE} --error-map out/errors --quick-look -o out/all")
    rows = report(command, "out")
    assert [row["input"] for row in rows] == ["gone.tif", "rough.tif", "fair.tif", "calm.tif"]
    assert (rows[1]["result"], rows[1]["unit"]) == ("all/rough.tif", "rad")
    assert rows[1]["pixels_filled"] == HOLES.sum()
    assert 0.15 < rows[1]["expected_error"] < 0.5
    assert "Most of it was filled" in rows[0]["notes"][-1]
    table = command("report out/all/*.tif out/all")
    assert table.count("rough.tif") == 2
    assert table.index("gone.tif") < table.index("Note: Most") < table.index("rough.tif")


def test_a_result_names_its_files_but_not_their_folders(command, tmp_path):
    save("secret/a.tif")
    shutil.move("mask.png", "secret/dust.png")
    command("fill -o out/b.tif --mask", tmp_path / "secret/dust.png", tmp_path / "secret/a.tif")
    (row,) = read_report([Path("out")])
    assert (row.input, row.mask) == ("a.tif", "dust.png")
    assert b"secret" not in Path("out/b.tif").read_bytes()
    assert find_input(row) == tmp_path / "secret/a.tif"
    save("other/a.tif")
    assert find_input(row) is None
    assert find_input(row, [Path("other")]) == Path("other/a.tif")


def test_no_cell_of_the_csv_is_a_formula(command):
    names = ["=1+1.tif", "+a.tif", "-a.tif", "@a, b.tif", " =a.tif"]
    for name in names:
        save(f"in/{name}")
    command("fill in --method fast -o out")
    rows = list(csv.DictReader(command("report out --csv").splitlines()))
    assert {row["input"] for row in rows} == {f"'{name}" for name in names}
    assert {row["pixels_filled"] for row in rows} == {str(HOLES.sum())}


def test_a_repair_with_a_warning_comes_before_one_without_and_a_copy_last(command):
    save("a/lost.tif", 3, False), save("b/holed.tif", 0.1), save("b/copy.tif", 0.1, False)
    command(f"unwrap a {RANGE} -o out"), command(f"fill b {RANGE} -o out")
    assert [row["input"] for row in report(command, "out")] == ["lost.tif", "holed.tif", "copy.tif"]


def test_old_and_broken_results_come_first(command):
    save("a.tif", 0.3)
    command(f"fill a.tif {RANGE} -o out/")
    shutil.copy(Path(__file__).parents[1] / "fixtures/result-format-1.tif", "out/old.tif")
    Path("out/cut.tif").write_bytes(Path("out/a.tif").read_bytes()[:2000])
    cut, old, new = report(command, "out")
    assert ("cut short" in cut["notes"][0], "version 0.1.0" in old["notes"][0]) == (True, True)
    assert (old["pixels_filled"], new["input"]) == (None, "a.tif")
    assert "no result" in command("report a.tif", status=2)
    assert "does not exist" in command("report missing", status=2)


@pytest.mark.parametrize("is_large", [False, True])
def test_a_note_that_arises_while_the_pixels_are_computed_is_kept(command, monkeypatch, is_large):
    monkeypatch.setattr(repair, "_HELD_VALUES", 0 if is_large else 2**30)
    stack = holed(ramp(shape=(9, *SHAPE)))
    stack[6] = np.nan
    np.save("in.npy", stack)
    command("fill in.npy --method fast --no-keep-outside -o out/")
    assert "Plane 6" in " ".join(report(command, "out")[0]["notes"])
    assert len(list(Path("out").iterdir())) == 1 + is_large


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("line", ["denoise", "unwrap --denoise"])
def test_denoising_reports_the_defects_before_and_after(command, monkeypatch, is_large, line):
    monkeypatch.setattr(repair, "_HELD_VALUES", 0 if is_large else 2**30)
    y, x = np.indices(SHAPE)
    noise = np.random.default_rng(0).normal(0, 0.9, (2, *SHAPE))
    noisy = np.degrees(np.arctan2(y - 20.5, x - 18.5) + noise) % 360
    np.save("in.npy", noisy)
    before = len(measure.defects(noisy, value_range=(0, 360))["charge"])
    said = command(f"{line} in.npy --range 0 360 -o out/")
    (row,) = report(command, "out")
    assert (row["defects_before"], row["defects_after"]) == (before, 2)
    assert f"defects from {before} to 2" in said


def test_a_second_pass_keeps_the_record_of_the_first(command):
    save("a.tif", 0.1)
    command("fill a.tif --method fast -o b.tif")
    command("unwrap b.tif -o c.tif")
    (first,) = json.loads(command("settings c.tif"))["earlier"]
    assert first["outcome"]["pixels_filled"] == HOLES.sum()


def test_a_share_is_never_rounded_to_none_or_all():
    assert list(map(percent, [0.00004, 0.123, 0.9999, 1])) == ["0.004%", "12%", "99%", "100%"]
