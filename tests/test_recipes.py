"""Each recipe does what it promises, and its command gives the pixels of its Python."""

import contextlib
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile
from typer.testing import CliRunner

from napari_cyclic_inpaint.cli.app import app

PAGE = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text("utf-8")
PYTHON, COMMANDS = (re.findall(rf"^```{k}\n(.*?)^```", PAGE, re.S | re.M) for k in ("python", "sh"))


def apart(a, b, period):
    return np.abs((a - b + period / 2) % period - period / 2)


def test_the_recipes(tmp_path):
    made = {}
    with contextlib.chdir(tmp_path), warnings.catch_warnings(action="error", category=UserWarning):
        exec("".join(PYTHON), made)
        for words in map(shlex.split, "".join(COMMANDS).splitlines()):
            # Each file is named after the variable that holds it.
            *given, result = (Path(word) for word in words if word.endswith((".tif", "/")))
            for path in given:
                if path.suffix:
                    kind = "rgb" if path.stem in ("slide", "hsv") else "minisblack"
                    tifffile.imwrite(path, made[path.stem], photometric=kind)
            done = CliRunner().invoke(app, words[1:], catch_exceptions=False)
            assert (done.exit_code, "failed" in done.output) == (0, False), done.output
            if result.suffix:
                assert tifffile.imread(result) == pytest.approx(made[result.stem], abs=1e-3), words
        assert len(list(Path("repaired").glob("*.quick-look.png"))) == 3

    sample, head = made["sample"], made["magnitude"] > 0.5
    alone, together = (
        apart(made[k], sample.truth, 2 * np.pi).mean() for k in ("alone", "together")
    )
    assert together < 0.7 * alone
    assert np.mean(apart(made["cleaned"], made["truth"], 180) > 5) < 0.03
    assert apart(made["smooth"], 180 * made["is_up"], 360).mean() < 4
    assert np.abs(made["codes"][-1] * np.pi / 4096 - 30 * made["field"])[head].max() < 0.25
    assert np.ptp((made["motion"] - made["bowl"])[made["coherence"] > 0.3]) < 2
    ground = made["height"][made["rows"] < 250]
    assert np.abs(np.median(ground)) < 0.3
    assert np.ptp(np.median(ground, axis=0)) < 2  # The optics tilt it by 110 radians.
    assert made["picograms"].shape == (1,)
    assert sorted(made["defects"]["charge"]) == [-0.5, -0.5, 0.5, 0.5]
    assert apart(made["mended"][..., 0].astype(int), made["hsv"][..., 0], 180).max() <= 1
    red, green, _ = np.moveaxis(made["unmarked"].astype(int), -1, 0)
    assert (green - red).max() < 40
