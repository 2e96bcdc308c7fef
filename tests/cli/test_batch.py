"""Many files, and that nothing is lost."""

import errno
import os
import subprocess
import sys
import threading
from concurrent.futures import CancelledError
from pathlib import Path, PureWindowsPath
from unittest.mock import Mock

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image
from sample_files import SHAPE, gap, holed, ramp

from napari_cyclic_inpaint.batch import BatchOptions, plan, run
from napari_cyclic_inpaint.batch.planning import below_common_folder
from napari_cyclic_inpaint.files.settings_file import Provenance
from napari_cyclic_inpaint.files.windows import RawArray
from napari_cyclic_inpaint.options import Options


def save(*names):
    for name in map(Path, names):
        name.parent.mkdir(exist_ok=True)
        tifffile.imwrite(name, holed(ramp()))


def contents(folder="."):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize("pattern", ["night [1]", "night [1]/*", "**/*.TIF*"])
def test_any_name_works_and_stays_text(command, pattern):
    names = ["a b.TIF", "größe (é).TIFF", "[bold red]&.TIF"]
    save(*(f"night [1]/{name}" for name in names), "night [1]/._hidden.TIF")
    Path("night [1]/notes.txt").touch()
    said = command("fill -o out", pattern)
    assert set(contents("out")) == set(names)
    assert all(name in said for name in names)
    assert "3 skipped" in command("fill -o out", pattern)


@pytest.mark.skipif(os.name == "nt", reason="Windows forbids such names")
def test_a_name_cannot_drive_the_terminal(command):
    save("a\x1b[2Jb.tif")
    assert r"a\x1b[2Jb.tif" in command("fill *.tif -o out")


def test_bad_files_are_named_and_the_others_done(command):
    save("a.tif", "cut.tif", "z.tif")
    Path("cut.tif").write_bytes(Path("cut.tif").read_bytes()[:2000])
    Path("empty.tif").touch()
    Path("foreign.tif").write_text("<html>")
    np.save("words.npy", ["a"])
    said = command("fill *.tif words.npy missing.tif -o out", status=1)
    assert set(contents("out")) == {"a.tif", "z.tif"}
    for line in (
        "cut.tif failed: It is cut short",
        "empty.tif failed: It is empty",
        "foreign.tif failed: It is not a TIFF",
        "words.npy failed: It holds",
        "missing.tif failed: No image",
        "7 files: 5 failed, 2 repaired",
    ):
        assert line in said


def test_a_pickle_is_never_loaded(command):
    class Trap:
        def __reduce__(self):
            return open, ("sprung", "w")

    np.save("in.npy", np.array([Trap()]), allow_pickle=True)
    save("a.tif")
    assert "pickled" in command("fill in.npy -o out", status=1)
    assert "pickled" in command("fill a.tif --mask in.npy -o out", status=1)
    assert not Path("sprung").exists()


def test_only_overwrite_replaces_and_only_the_same_job_is_skipped(command):
    save("in.tif")
    Path("out.tif").write_text("precious")
    assert "--overwrite" in command("fill in.tif -o out.tif", status=1)
    assert Path("out.tif").read_text() == "precious"
    command("fill in.tif --mask mask.png -o out.tif --overwrite")
    os.utime("in.tif", (0, 0))
    for more in ("", "--overwrite", "--backend numpy", "--settings out.tif"):
        assert "skipped" in command(f"fill in.tif --mask mask.png -o out.tif {more}")
    command("fill in.tif -o out.tif", status=1)
    command("fill in.tif --mask mask.png --range 0 2pi -o out.tif", status=1)
    command("denoise in.tif --mask mask.png -o out.tif", status=1)
    tifffile.imwrite("in.tif", holed(-ramp()))
    command("fill in.tif --mask mask.png -o out.tif", status=1)


def test_a_result_that_has_lost_a_side_file_is_made_again(command):
    save("in.tif")
    Path("in.wld").write_text("10\n0\n0\n-10\n100\n500\n")
    command("fill in.tif -o out.tif")
    Path("out.wld").unlink()
    assert "pixels filled" in command("fill in.tif -o out.tif")
    assert Path("out.wld").read_text() == Path("in.wld").read_text()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
@pytest.mark.parametrize("private", ["in.tif", "mask.png"])
def test_no_output_is_more_readable_than_an_input(command, private):
    save("in.tif")
    Path(private).chmod(0o600)
    command("fill in.tif --mask mask.png -o out/a.tif --error-map out/e.tif --quick-look")
    assert [path.stat().st_mode & 0o077 for path in Path("out").iterdir()] == [0, 0, 0]


def test_a_batch_prints_nothing_and_resumes_after_a_stop(command, capsys):
    save(*(f"in/{k}.tif" for k in range(12)))
    stop, listener = threading.Event(), Mock()
    listener.succeeded.side_effect = lambda *_: stop.set()
    tasks, options = (
        plan(["in"], "out"),
        BatchOptions(provenance=Provenance(Options(method="fast"))),
    )
    with pytest.raises(CancelledError):
        run(tasks, options, listener, stop=stop)
    finished = len(os.listdir("out"))
    assert 0 < finished == listener.succeeded.call_count < 12
    assert run(tasks, options, again := Mock())
    assert (
        sum(bool(call.args[1].images) for call in again.succeeded.call_args_list) == 12 - finished
    )
    assert not listener.failed.called
    assert not any(capsys.readouterr())


def test_a_result_that_was_cut_short_does_not_count_as_done(command):
    save("in.tif")
    command("fill in.tif -o out.tif")
    Path("out.tif").write_bytes(Path("out.tif").read_bytes()[:-100])
    command("fill in.tif -o out.tif --overwrite")
    assert gap(tifffile.imread("out.tif"), ramp()) < 0.01


@pytest.mark.parametrize(
    "line",
    [
        "a.tif -o a.tif",
        "a.tif -o .",
        "a.tif -o linked.tif",
        "a.tif -o sub/../a.tif",
        "a.tif --mask mask.png -o mask.png",
        "sub -o sub",
        "a.tif --mask sub -o sub",
        "s.zarr/0 -o s.zarr",
        "s.zarr/0 -o s.zarr/0/inner.tif",
    ],
)
def test_an_input_is_never_written(command, line):
    save("a.tif", "sub/a.tif")
    os.link("a.tif", "linked.tif")
    zarr.create_array("s.zarr", name="0", data=holed(ramp()))
    before = contents()
    assert "would change an input" in command(f"fill {line} --overwrite", status=1)
    assert contents() == before


def test_names_that_repeat_keep_their_folders(command):
    save("2020/ifg.tif", "2021/ifg.tif")
    command("fill */ifg.tif -o out")
    assert set(contents("out")) == {"2020/ifg.tif", "2021/ifg.tif"}


def test_names_that_repeat_on_two_drives_keep_their_drives():
    paths = map(PureWindowsPath, ["C:/data/a.tif", "D:/data/a.tif", "//lab/scans/a.tif"])
    assert below_common_folder(list(paths)) == ["C/data/a.tif", "D/data/a.tif", "lab_scans/a.tif"]


def test_the_hint_for_subfolders_has_the_quotes_that_every_shell_takes(command):
    save("night/a.tif")
    Path("day").mkdir()
    assert '"**/*.tif"' in command("fill day -o out", status=1)


def test_the_images_of_a_plate_are_found_by_wildcard(command):
    for well in ("A/1", "B/1"):
        zarr.create_array("plate.zarr", name=f"{well}/0", data=holed(ramp()))
    command("fill plate.zarr/*/*/0 -o out")
    assert gap(zarr.open_array("out/B/1/0.zarr")[:], ramp()) < 0.01


def test_a_search_passes_over_the_mask_and_the_quick_looks(command):
    save("a.tif")
    command("fill . --mask mask.png -o out --quick-look")
    command("fill out -o twice")
    assert set(contents("out")) == {"a.tif", "a.tif.quick-look.png"}
    assert set(contents("twice")) == {"a.tif"}


def test_jpeg_is_written_only_when_asked_for_by_name(command):
    Image.fromarray(ramp(0, 256, dtype="u1")).save("a.jpg")
    command("fill a.jpg --mask mask.png --range 0 256 -o out")
    assert set(contents("out")) == {"a.png"}
    assert "JPEG changes" in command("fill a.jpg --mask mask.png --range 0 256 -o b.jpg")
    Image.fromarray(ramp(0, 256, dtype="u1")).save("a.png")
    assert "Rename" in command("fill a.jpg a.png -o both", status=1)


def test_an_output_that_cannot_work_is_refused_first(command):
    save("a.tif", "b.tif")
    assert "Name a folder" in command("fill a.tif b.tif -o out.tif", status=2)
    assert "no known format" in command("fill a.tif -o out.bmp", status=2)
    assert "float32" in command("fill a.tif -o out.png", status=1)
    assert set(contents()) == {"a.tif", "b.tif", "mask.png"}


def test_a_full_disk_leaves_nothing_and_the_same_command_finishes(command, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    save("in/a.tif", "in/b.tif")
    command("fill in/a.tif -o out")
    with monkeypatch.context() as patch:
        patch.setattr(RawArray, "reserve", full)
        assert "disk is full" in command("fill in -o out", status=1)
    assert os.listdir("out") == ["a.tif"]
    assert "1 repaired, 1 skipped" in command("fill in -o out")


DIE_WHILE_WRITING = """
import os
from napari_cyclic_inpaint.cli import main, report
def advance(self, task, stage, done):
    if stage == "repairing" and done > 0.5:
        os._exit(9)
report.Report.advance = advance
main()
"""


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_after_a_kill_the_same_command_finishes(command, name):
    np.save("in.npy", holed(ramp(shape=(6, *SHAPE))))
    line = f"fill in.npy -o out/{name}"
    assert subprocess.run([sys.executable, "-c", DIE_WHILE_WRITING, *line.split()]).returncode == 9
    assert [entry[0] for entry in os.listdir("out")] == ["."]
    command(line)
    command(f"fill in.npy -o calm/{name}")
    assert contents("out") == contents("calm")


def test_a_files_line_is_not_printed_behind_the_progress_bar(command, monkeypatch):
    save("in/a.tif", "in/b.tif")
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    said = command("fill in --method fast -o out")
    lines = [line for line in said.split("\n") if "->" in line]
    assert "%" in said
    assert ["%" in line.rpartition("\x1b[2K")[2] for line in lines] == [False, False]
