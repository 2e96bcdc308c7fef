"""Denoising beside the best of three peers, by kind of noise, as Markdown tables.

Usage: python noise.py [FIGURE.png]
"""

import io
import sys
import time
from dataclasses import replace

import numpy as np
import scenes
from matplotlib.figure import Figure
from peers import DENOISERS, on_circle
from PIL import Image
from scenes import RADIANS, error, wrap
from scipy.ndimage import gaussian_filter, median_filter, uniform_filter, zoom
from skimage import color, data

from napari_cyclic_inpaint import denoise, denoise_rgb, samples, tune

SIDE = 256
CLEAN = {
    "Cell (real)": samples.cell_phase().truth[250:506, 290:546].astype(float),
    "Dense fringes": scenes.dense_fringes(SIDE),
    "Terrain": scenes.terrain(SIDE),
    "Grains": scenes.grains(SIDE),
}
TISSUE = samples.stained_tissue().truth[128:384, 128:384] / 255
MEDIANS = [lambda channels, n=n: median_filter(channels, (n, n, 1)) for n in (3, 5)]
PEERS = [method for family in DENOISERS.values() for method in family] + MEDIANS


def noises(side):
    """Return each kind of noise, in radians."""
    rng = np.random.default_rng(11)
    shape, frequencies = (side, side), np.fft.fftfreq(side)
    white, level = rng.normal(size=shape), np.exp(0.8 * scenes.rough(side, 24, 12)).clip(0.25, 4)
    passed = np.hypot(frequencies[:, None], frequencies) < 0.22
    limited = np.fft.ifft2(np.fft.fft2(white) * passed).real
    blurred = scenes.rough(side, 0.75, 13)
    wild, random = rng.random(shape) < 0.03, rng.uniform(*RADIANS, shape)
    return {
        "White, 0.15 rad": 0.15 * white,
        "White, 0.6 rad": 0.6 * white,
        "Band-limited": 0.3 * limited / limited.std(),
        "Blurred": 0.3 * blurred,
        "Uneven": 0.2 * level * white,
        "Outliers": np.where(wild, random, 0.15 * white),
        "Row offsets": 0.08 * white + 0.25 * rng.normal(size=(side, 1)),
        "Mixed": np.where(wild, random, 0.15 * level * blurred),
    }


def readings(truth):
    """Yield each instrument's name, and the wave that it makes of an angle.

    The noise enters before the angle is computed. The size of a wave serves as its weights.
    """
    rng, wave = np.random.default_rng(21), np.exp(1j * truth)
    white = rng.normal(size=truth.shape) + 1j * rng.normal(size=truth.shape)
    rows, columns = np.indices(truth.shape)
    reference = np.exp(2j * np.pi * (rows / 4 + 3 * columns / 8))
    photons = rng.poisson(5 * np.abs(reference + 0.8 * wave) ** 2)
    band = np.hypot(*np.ix_(*map(np.fft.fftfreq, truth.shape))) < 0.14
    yield "Off-axis hologram", np.fft.ifft2(np.fft.fft2(photons * reference) * band)
    retardance = np.where(scenes.rough(SIDE, 4, 22) > 0, 3, 0.6)
    yield "Polarimeter", retardance * wave + 0.5 * white
    # Fibres lie at half the angle. Noise is blurred along each direction, and each pixel picks one.
    directions = np.linspace(0, np.pi, 24, endpoint=False)
    y, x = np.ix_(*map(np.fft.fftfreq, truth.shape))
    along = np.multiply.outer(np.sin(directions), y) + np.multiply.outer(np.cos(directions), x)
    blurs = np.exp(-((25 * along) ** 2) - 16 * (y**2 + x**2))
    streaks = np.fft.ifft2(np.fft.fft2(white.real) * blurs).real
    nearest = np.rint(truth / (2 * np.pi) * len(directions)).astype(int) % len(directions)
    fibres = streaks[nearest, rows, columns]
    down, across = np.gradient(fibres / fibres.std() + 0.4 * white.imag)
    squares = (down - 1j * across) ** 2
    yield "Structure tensor", gaussian_filter(squares, 2) / gaussian_filter(np.abs(squares), 2)
    yield "Interferogram, 5 x 5 looks", uniform_filter(wave + white, 5)
    coarse = rng.normal(0, 0.35, (SIDE // 4, SIDE // 4))
    yield "Enlarged four times", wave * np.exp(1j * zoom(coarse, 4, order=1))
    pale = np.broadcast_arrays(truth / (2 * np.pi) % 1, 0.2, 0.6 + 0.05 * scenes.rough(SIDE, 2, 23))
    picture = Image.fromarray(np.uint8(255 * color.hsv2rgb(np.stack(pale, axis=-1)) + 0.5))
    picture.save(file := io.BytesIO(), "jpeg", quality=60)
    yield "Hue of a JPEG", np.exp(2j * np.pi * color.rgb2hsv(np.array(Image.open(file)))[..., 0])


def hard_cases():
    """Yield the names, truths and noisy images of kinds on which a plain filter does well."""
    rng, shape = np.random.default_rng(15), (SIDE, SIDE)
    cell, grains, terrain = (CLEAN[name] for name in ("Cell (real)", "Grains", "Terrain"))
    white, chance = rng.normal(size=shape), rng.random(shape)
    first, second = rng.normal(size=(2, *shape)) + 1j * rng.normal(size=(2, *shape))
    wide, fine = (np.pi * (scenes.rough(SIDE, width, 16) > 0) for width in (7, 2.5))
    yield "Domains 180° apart, 0.08 rad", wide, wide + 0.08 * white
    yield "Fine domains, 0.15 rad", fine, fine + 0.15 * white
    yield "Fine domains, 0.7 rad", fine, fine + 0.7 * white
    walls = np.tanh(4 * scenes.rough(SIDE, 5, 17)) + 0.05j
    yield "Soft walls that lose amplitude", np.angle(walls), np.angle(walls + 0.15 * first)
    twins = (chance < 0.25) * rng.choice([-1.05, 1.05], shape)
    yield "Grains, 25% misindexed", grains, grains + twins + 0.02 * white
    yield "Cell, 10% zeros", cell, np.where(chance < 0.1, 0, cell + 0.05 * white)
    yield "Cell, Cauchy noise", cell, cell + 0.08 * rng.standard_cauchy(shape)
    blots = np.kron((chance[::2, ::2] < 0.03) * 4 * white[::2, ::2], np.ones((2, 2)))
    yield "Cell, 3% in blots of 2 x 2", cell, cell + blots + 0.05 * white
    yield "Cell, rounded to 16 levels", cell, np.round(cell * 8 / np.pi) * np.pi / 8
    speckle = np.angle(first * np.conj(0.8 * first + 0.6 * second))
    yield "Terrain, one look at coherence 0.8", terrain, terrain + speckle
    vortices = np.angle(scenes.rough(SIDE, 3, 18) + 1j * scenes.rough(SIDE, 3, 19))
    for sigma in 0.2, 0.02:
        yield f"Dense vortices, {sigma} rad", vortices, vortices + sigma * white
    for name in "gravel", "grass":
        texture = 3 * getattr(data, name)()[:SIDE, :SIDE].astype(float) / 255
        yield f"Photograph of {name}, 0.02 rad", texture, texture + 0.02 * white


def colour_noises():
    rng = np.random.default_rng(14)
    white, wild = rng.normal(size=TISSUE.shape), rng.random((SIDE, SIDE, 1)) < 0.03
    blurred = gaussian_filter(white, (0.75, 0.75, 0))
    level = np.exp(0.8 * scenes.rough(SIDE, 24, 12)).clip(0.25, 4)[..., None]
    return {
        "White, 10 levels": 10 / 255 * white,
        "White, 25 levels": 25 / 255 * white,
        "Blurred": 15 / 255 * blurred / blurred.std(),
        "Uneven": 12 / 255 * level * white,
        "Outliers": np.where(wild, rng.random(TISSUE.shape) - TISSUE, 8 / 255 * white),
    }


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def head(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def mean(ratios):
    return np.exp(np.log(ratios).mean())


def best_peer(noisy, truth):
    return min((on_circle(peer, noisy) for peer in PEERS), key=lambda each: error(each, truth))


def angles():
    head("Radians, and in brackets over the best peer", "Noise", *CLEAN, "Mean", "Paper")
    ratios, predicted = [], []
    for kind, noise in noises(SIDE).items():
        cells, papers = [], []
        for truth in CLEAN.values():
            noisy = wrap(truth + noise)
            found = tune(noisy, noisy=True, value_range=RADIANS)
            ours, theirs = (
                error(denoise(noisy, value_range=RADIANS, **each), truth)
                for each in ({"settings": found.settings}, {"method": "paper"})
            )
            peer = error(best_peer(noisy, truth), truth)
            ratios.append(ours / peer)
            papers.append(theirs / peer)
            predicted.append(found.expected_error / ours)
            cells.append(f"{ours:.3f} ({ratios[-1]:.2f})")
        row(kind, *cells, f"{mean(ratios[-len(CLEAN) :]):.2f}", f"{mean(papers):.2f}")
    print(f"\nGeometric mean {mean(ratios):.2f}, worst {max(ratios):.2f}")
    print(f"Expected over true error: {min(predicted):.2f} to {max(predicted):.2f}")
    for name, truth in CLEAN.items():
        print(f"{name}, clean: moved by {error(denoise(truth, value_range=RADIANS), truth):.4f}")


def instruments():
    """Compare with the best Gaussian, with or without weights, on images enlarged twofold."""
    names, cells = ("Cell (real)", "Terrain"), {}
    for name in names:
        middle = CLEAN[name][SIDE // 4 : -SIDE // 4, SIDE // 4 : -SIDE // 4]
        truth = np.angle(gaussian_filter(zoom(np.exp(1j * middle), 2, mode="reflect"), 1))
        for instrument, wave in readings(truth):
            noisy, weights = np.angle(wave), None if np.allclose(np.abs(wave), 1) else np.abs(wave)
            given = {"value_range": RADIANS, "weights": weights}
            found = tune(noisy, noisy=True, **given)
            ours = error(denoise(noisy, settings=found.settings, **given), truth)
            peer = min(
                error(np.angle(gaussian_filter(each, sigma)), truth)
                for each in (wave, np.exp(1j * noisy))
                for sigma in (1, 1.5, 2, 3, 4, 6, 8)
            )
            cells.setdefault(instrument, []).append(
                f"{error(noisy, truth):.3f} to {ours:.3f} ({ours / peer:.2f}), "
                f"expected {found.expected_error:.3f}"
            )
    head("Radians before and after, and in brackets over the best Gaussian", "Instrument", *names)
    for instrument, each in cells.items():
        row(instrument, *each)


def hard():
    families = {**DENOISERS, "Median": MEDIANS}
    head("Radians, and ours over each", "Image", "Ours", "Nothing", *families)
    for name, truth, noisy in hard_cases():
        noisy = wrap(noisy)
        ours = error(denoise(noisy, value_range=RADIANS), truth)
        peers = [
            min(error(on_circle(method, noisy), truth) for method in family)
            for family in families.values()
        ]
        row(name, f"{ours:.3f}", *(f"{ours / each:.2f}" for each in (error(noisy, truth), *peers)))


def colours():
    head("Tissue, levels of 255", "Noise", "Ours", "Expected", "Best peer", "Ours / best peer")
    for kind, noise in colour_noises().items():
        noisy = (TISSUE + noise).clip(0, 1)
        found = tune(noisy, noisy=True, space="hsv")
        ours = np.abs(denoise_rgb(noisy, settings=found.settings) - TISSUE).mean()
        peer = min(np.abs(method(noisy) - TISSUE).mean() for method in PEERS)
        levels = (f"{255 * each:.2f}" for each in (ours, found.expected_error, peer))
        row(kind, *levels, f"{ours / peer:.2f}")


def cost():
    """Time the noise model against the same settings without it, which take the noise for white."""
    head("1024 x 1024, processor time", "Noise", "With the model", "Without", "Ratio")
    for kind in "White, 0.15 rad", "Mixed":
        noisy = wrap(scenes.terrain(1024) + noises(1024)[kind])
        found, times = tune(noisy, noisy=True, value_range=RADIANS).settings, [np.inf, np.inf]
        for index in (0, 1) * 3:
            settings, begin = (
                replace(found, noise_model=None) if index else found,
                time.process_time(),
            )
            denoise(noisy, value_range=RADIANS, settings=settings)
            times[index] = min(times[index], time.process_time() - begin)
        row(kind, *(f"{each:.2f} s" for each in times), f"{times[0] / times[1]:.1f}")


def draw(path):
    truth, kinds = CLEAN["Cell (real)"], ("Blurred", "Uneven", "Outliers", "Row offsets")
    figure = Figure(figsize=(9, 7.2), layout="constrained")
    for kind, column in zip(kinds, figure.subplots(3, len(kinds)).T, strict=True):
        noisy = wrap(truth + noises(SIDE)[kind])
        images = {
            kind: noisy,
            "Best peer": best_peer(noisy, truth),
            "Ours": wrap(denoise(noisy, value_range=RADIANS)),
        }
        for axes, (name, image) in zip(column, images.items(), strict=True):
            axes.imshow(image[60:220, 60:220], "twilight", vmin=-np.pi, vmax=np.pi)
            axes.set_title(f"{name}: {error(image, truth):.3f} rad", size=10)
            axes.set_axis_off()
    figure.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)  # A quarter the size.


if __name__ == "__main__":
    angles()
    instruments()
    hard()
    colours()
    cost()
    if sys.argv[1:]:
        draw(sys.argv[1])
