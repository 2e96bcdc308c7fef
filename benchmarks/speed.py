"""Speed and working memory, as ratios measured in one run. Run it on an idle machine.

Usage: python speed.py [everyday|heavy|kernel|denoising|stroke|growth|cores|memory|startup ...]
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
import scenes
from peers import DENOISERS, INPAINTERS, on_circle
from scenes import RADIANS

import napari_cyclic_inpaint as nci
from napari_cyclic_inpaint import samples
from napari_cyclic_inpaint.job import warm_up
from napari_cyclic_inpaint.solver import threads
from napari_cyclic_inpaint.solver.cppa import reference

inpaint, denoise, tune = (
    partial(f, value_range=RADIANS) for f in (nci.inpaint, nci.denoise, nci.tune)
)
PAPER = nci.Settings(alpha=0.25, beta=0.75, gamma=0.75)


def seconds(function, *arguments, repeats=3, **options):
    times = []
    for _ in range(repeats):
        begin = time.perf_counter()
        function(*arguments, **options)
        times.append(time.perf_counter() - begin)
    return min(times)


def one_core():
    return patch.object(threads, "cores", lambda: 1)


def kernel():
    image = scenes.with_noise(scenes.smooth_fringes(1024), 0.3)
    two, none = replace(PAPER, cycles=2), np.zeros(image.shape, bool)
    assert scenes.error(reference.cppa(image, none, two, True), denoise(image, settings=two)) < 1e-6
    base = seconds(reference.cppa, image, none, two, True) / 2

    def cycle(name, backend, count):
        few, many = (
            seconds(denoise, image, settings=replace(PAPER, cycles=n), backend=backend)
            for n in (8, 8 + count)
        )
        each = (many - few) / count
        print(f"{name}: {each / image.size * 1e9:.2f} ns a pixel and cycle, {base / each:.0f}x")

    print(f"textbook: {base / image.size * 1e9:.0f} ns a pixel and cycle")
    cycle("NumPy", "numpy", 40)
    with one_core():
        cycle("numba, one core", "numba", 400)
    cycle("numba, all cores", "numba", 400)
    small = image[:257, :257]
    print(f"the paper's 700 cycles on 257 x 257: {seconds(denoise, small, settings=PAPER):.3f} s")


def denoising():
    """The tuned CPPA on each back end, beside total variation at its best weight."""
    print("| Image | Method | Time | Speed | Error |")
    for name, truth in ("Smooth fringes", scenes.smooth_fringes(1024)), ("Cell (real)", cell()):
        image, crop = scenes.with_noise(truth, 0.3), np.s_[128:384, 128:384]
        best = min(
            DENOISERS["scikit-image TV"],
            key=lambda each: scenes.error(on_circle(each, image[crop]), truth[crop]),
        )
        calls = {"scikit-image TV": partial(on_circle, best, image)} | {
            f"cppa, {backend}": partial(denoise, image, method="cppa", backend=backend)
            for backend in ("numpy", "numba")
        }
        times = {method: seconds(call, repeats=2) for method, call in calls.items()}
        for method, call in calls.items():
            speed, error = times["scikit-image TV"] / times[method], scenes.error(call(), truth)
            print(f"| {name} | {method} | {times[method]:.2f} s | {speed:.1f}x | {error:.3f} |")


def cell():
    truth = samples.cell_phase().truth.astype(float)
    return np.pad(truth, [(0, 1024 - side) for side in truth.shape], "reflect")


def race(name, truth, mask, repeats):
    """Print the time and the error of each method, and our speed over its rival's."""
    image, cells = np.where(mask, 0, truth), [name]
    for method, peer in ("auto", "scikit-image"), ("fast", "OpenCV NS"):
        calls = (
            partial(inpaint, image, mask, method=method),
            partial(on_circle, INPAINTERS[peer], image, mask),
        )
        times, errors = np.full(2, np.inf), np.zeros(2)
        # In turns, so that a busy spell slows both.
        for _, (index, call) in itertools.product(range(repeats), enumerate(calls)):
            begin = time.perf_counter()
            result = call()
            times[index] = min(times[index], time.perf_counter() - begin)
            errors[index] = scenes.error(result, truth, mask)
        cells += [
            f"{times[0]:.3f} s",
            f"{times[1] / times[0]:.1f}x",
            f"{errors[0] / errors[1]:.2f}",
        ]
    print("|", " | ".join(cells), "|", flush=True)


HEADER = "| Job | auto | Speed | Error over scikit-image's | fast | Speed | Error over OpenCV's |"


def everyday():
    print(HEADER)
    for name, truth in {
        "Cell (real)": cell(),
        "Hologram": scenes.hologram(1024),
        "Noisy terrain": scenes.with_noise(scenes.terrain(1024), 0.5),
    }.items():
        race(f"{name}, 60 specks", truth, scenes.discs(1024, 60, 12), 4)
        race(f"{name}, scratches", truth, scenes.long_scratches(1024), 4)


def heavy():
    print(HEADER)
    truth = scenes.hologram(1024)
    race("Hologram, a hole of 400 pixels", truth, scenes.discs(1024, 1, 200), 1)
    race("Hologram, 2% dead pixels", truth, np.random.default_rng(0).random(truth.shape) < 0.02, 2)
    race("Hologram, half lost", truth, scenes.half_lost(1024), 1)


def stroke():
    for name, scene in ("smooth", scenes.smooth_fringes), ("hologram", scenes.hologram):
        large, mask = np.tile(scene(512).astype(np.float32), (8, 8)), np.zeros((4096, 4096), bool)
        mask[240:256, 160:360] = True
        small = large[:512, :512].copy(), mask[:512, :512].copy()
        settings = tune(*small).settings
        near, far = (
            seconds(inpaint, *x, settings=settings, repeats=7) for x in (small, (large, mask))
        )
        copies = (far - near) / seconds(large.copy, repeats=7)
        print(f"{name}: {near * 1e3:.0f} ms at 512 x 512; 4096 x 4096 adds {copies:.1f} copies")


def jobs(side):
    image = scenes.smooth_fringes(side)
    yield "half lost", inpaint, image, scenes.half_lost(side)
    yield "one large hole", inpaint, image, scenes.discs(side, 1, side // 4)
    yield "noise", denoise, scenes.with_noise(image, 0.3), None


def tuned(solve, image, mask):
    return tune(image, mask, noisy=solve is denoise).settings


def growth():
    for (name, solve, *small), (_, _, *large) in zip(jobs(640), jobs(2560), strict=True):
        settings = tuned(solve, *small)
        a, b = (seconds(solve, *job, settings=settings, repeats=2) for job in (small, large))
        print(f"{name}: 16 times the pixels take {b / a:.1f} times as long")


def cores():
    specks = "60 specks", inpaint, scenes.hologram(1024), scenes.discs(1024, 60, 12)
    for name, solve, *job in specks, *jobs(1024):
        settings = tuned(solve, *job)
        with one_core():
            alone = seconds(solve, *job, settings=settings, repeats=2)
        gain = alone / seconds(solve, *job, settings=settings, repeats=2)
        print(f"{name}: {threads.cores()} cores are {gain:.2f} times as fast as one")


def memory():
    image = scenes.terrain(2048).astype(np.float32)
    most = nci.Settings(
        start="fringes", local=2, edges=1, spectral=2, cycles=8, noise=0.3, speckle=1
    )
    hole, sparse = scenes.discs(2048, 1, 750), scenes.half_lost(2048) | (image > -2)
    rng = np.random.default_rng(0)
    noisy = scenes.with_noise(image, 1).astype(np.float32)
    for name, solve in {
        "a hole of 1500 pixels": partial(inpaint, image, hole),
        "a twentieth lost": partial(inpaint, image, rng.random(image.shape) < 0.05),
        "nine tenths lost": partial(inpaint, image, sparse),
        "a hole and scattered loss": partial(inpaint, image, hole | scenes.half_lost(2048)),
        "denoising with holes and weights": partial(denoise, noisy, hole, weights=abs(image)),
    }.items():
        tracemalloc.start()
        solve(settings=most)
        print(f"{name}: {tracemalloc.get_traced_memory()[1] / image.size:.0f} bytes a pixel")
        tracemalloc.stop()


def startup():
    code = (
        "import sys, time, napari_cyclic_inpaint as nci, napari_cyclic_inpaint.samples as s;"
        "sample = s.blocks(); begin = time.perf_counter();"
        "nci.inpaint(sample.damaged, sample.mask, backend=sys.argv[1]);"
        "print(round(time.perf_counter() - begin, 2))"
    )
    with tempfile.TemporaryDirectory() as cache:
        for name in "numpy", "auto", "numba, compiling", "numba, cached":
            command = [sys.executable, "-c", code, name.split(",")[0]]
            took = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache})
            print(f"128 x 128 in a fresh process, {name}: {took.decode().strip()} s")


if __name__ == "__main__":
    warm_up()
    for run in everyday, heavy, kernel, denoising, stroke, growth, cores, memory, startup:
        if run.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"\n{run.__name__}", flush=True)
            run()
