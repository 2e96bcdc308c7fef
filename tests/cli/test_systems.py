"""What differs on Windows and macOS: shells, files that are open, and wheels."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from sample_files import holed, ramp

from napari_cyclic_inpaint import Settings
from napari_cyclic_inpaint.batch import repair
from napari_cyclic_inpaint.batch.command_line import arguments, command_text
from napari_cyclic_inpaint.files.settings_file import Provenance
from napari_cyclic_inpaint.options import Options

SHELLS = {
    "sh": ("line.sh", []),
    "cmd": ("line.bat", ["/c"]),
    "pwsh": ("line.ps1", ["-NoProfile", "-File"]),
}
NAMES = [r"C:\a b\it's (1), x & y;.tif", r"\\lab\c$\a.tif", "@a #1 {b}.tif", "007", "1.10", "2kb"]
NOT_FOR_CMD = ["$x `y's", "\u201ca\u201d b\u2019s"]


@pytest.mark.parametrize("shell", SHELLS)
def test_a_copied_command_reaches_the_program_word_for_word(shell, tmp_path):
    if not (program := shutil.which(shell)):
        pytest.skip(f"{shell} is not installed")
    settings = Settings(alpha=(1, 1, 0, 0.5), beta=1e-7)
    options = Options(
        value_range=(-np.pi, np.pi / 2), nodata=-3.4e38, axes=(-2, -1), settings=settings
    )
    words = [*arguments(Provenance(options)), *NAMES] + NOT_FOR_CMD * (shell != "cmd")
    (tmp_path / "words.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    script, flags = SHELLS[shell]
    line = command_text([["python", "words.py", *words]], windows=shell != "sh")
    (tmp_path / script).write_text(line + "\n", "utf-8")
    path = {"PATH": str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]}
    said = subprocess.check_output([program, *flags, script], cwd=tmp_path, env=os.environ | path)
    assert json.loads(said.splitlines()[-1]) == words


def test_a_result_that_is_open_elsewhere_is_refused_before_the_repair(command, monkeypatch):
    def refused(*paths):
        raise PermissionError

    np.save("in.npy", holed(ramp()))
    Path("out.npy").write_text("old")
    monkeypatch.delattr(repair.Preparer, "job")
    if os.name != "nt":  # Only Windows locks a file that is open.
        monkeypatch.setattr(Path, "rename", refused)
    with open("out.npy") as held:
        said = command("fill in.npy -o out.npy --overwrite", status=1)
        assert held.read() == "old"
    assert "out.npy cannot be replaced: another program has it open" in said
    assert "draft" not in said


@pytest.mark.parametrize(
    ("system", "machine", "python", "allowed"),
    [
        ("darwin", "x86_64", "3.13", ["0.62.1"]),
        ("darwin", "x86_64", "3.14", []),
        ("darwin", "arm64", "3.14", ["0.62.1", "0.63.0"]),
        ("win32", "AMD64", "3.14", ["0.62.1", "0.63.0"]),
    ],
)
def test_an_intel_mac_gets_no_numba_that_lacks_a_wheel(system, machine, python, allowed):
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8")
    here = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    needs = map(Requirement, tomllib.loads(text)["project"]["dependencies"])
    numbas = [each for each in needs if each.name == "numba" and each.marker.evaluate(here)]
    assert [v for each in numbas for v in each.specifier.filter(["0.62.1", "0.63.0"])] == allowed
