"""Linear prediction of phasors in numba. `prediction_numpy` says what each kernel computes."""

from typing import Any

import numpy as np
from numba.core import cgutils

from .prediction_numpy import F64_LANES, MIN_PIVOT_SHARE
from .vectors import I64, Vectors, compiled, vectorised

PHASORS = "f4[:, :, ::1]"

GATHERED_NEIGHBOURHOODS = 32
"""Neighbourhoods gathered at a time, which then stay in the first cache."""


@vectorised(F64_LANES)
def _subtract(v: Vectors, out: Any, rows: Any, factors: Any, count: Any, stride: Any) -> None:
    """Subtract the sum of row conj(factor) from a vector of `out`, which stays in registers.

    Each operand is (array, index, distance to the imaginary parts). Rows and factors lie
    `stride` apart.
    """
    b = v.builder

    def parts(operand: Any, shift: Any) -> list[tuple[Any, Any]]:
        array, index, apart = operand
        return [(array, b.add(b.add(index, shift), more)) for more in (I64(0), apart)]

    sums = [cgutils.alloca_once_value(b, v.load(*part)) for part in parts(out, I64(0))]
    with v.loop(I64(0), count) as k:
        re, im = (v.load(*part) for part in parts(rows, b.mul(k, stride)))
        p, q = (v.spread(v.scalar(*part)) for part in parts(factors, b.mul(k, stride)))
        terms = b.fadd(b.fmul(re, p), b.fmul(im, q)), b.fsub(b.fmul(im, p), b.fmul(re, q))
        for total, term in zip(sums, terms, strict=True):
            b.store(b.fsub(b.load(total), term), total)
    for total, part in zip(sums, parts(out, I64(0)), strict=True):
        v.store(*part, b.load(total))


@compiled(f"void({PHASORS}, f4[:, ::1], i8[::1], f8[:, :, :, ::1])")
def covariances(z: np.ndarray, weights: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> None:
    taps, pixels = len(offsets), weights.shape[1]
    row = -(-taps // F64_LANES) * F64_LANES
    near = np.zeros((GATHERED_NEIGHBOURHOODS, 4, row))
    for window in range(len(weights)):
        sums, count = np.zeros((taps, 2, row)), 0
        re, im = z[0, window], z[1, window]
        for p in range(pixels):
            weight = np.float64(weights[window, p])
            if weight:
                for k in range(taps):
                    q = np.uint64(p + offsets[k])
                    near[count, 0, k], near[count, 1, k] = re[q], im[q]
                    near[count, 2, k], near[count, 3, k] = re[q] * weight, im[q] * weight
                count += 1
            if count == GATHERED_NEIGHBOURHOODS or p == pixels - 1:
                for k in range(taps):
                    for j in range(k - k % F64_LANES, taps, F64_LANES):
                        target = sums, 2 * row * k + j, row
                        _subtract(target, (near, j, row), (near, 2 * row + k, row), count, 4 * row)
                count = 0
        for k in range(taps):
            for j in range(k, taps):
                out[0, window, k, j], out[1, window, k, j] = -sums[k, 0, j], -sums[k, 1, j]


@compiled(f"void({PHASORS}, {PHASORS}, i8[::1], f4[:, ::1])")
def error_power(z: np.ndarray, taps: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> None:
    reach = 0
    for offset in offsets:
        reach = max(reach, abs(offset))
    size = out.shape[1] - 2 * reach
    for window in range(len(out)):
        real, imaginary = np.zeros(size, np.float32), np.zeros(size, np.float32)
        for k in range(len(offsets)):
            re, im = z[0, window, reach + offsets[k] :], z[1, window, reach + offsets[k] :]
            a, b = taps[0, window, k], taps[1, window, k]
            for p in range(size):
                real[p] += a * re[p] - b * im[p]
                imaginary[p] += a * im[p] + b * re[p]
        inner = out[window, reach:]
        for p in range(size):
            inner[p] = real[p] * real[p] + imaginary[p] * imaginary[p]


@compiled("void(f8[:, :, ::1], i8[::1], f8[:, ::1])")
def cholesky_solve(band: np.ndarray, ends: np.ndarray, x: np.ndarray) -> None:
    """Gather each column's updates, in the order in which the twin scatters them."""
    count, _, half = band.shape
    stride, firsts, first = 2 * half - 1, np.zeros(count, np.int64), 0
    for j in range(count):
        while ends[first] <= j:
            first += 1
        firsts[j] = first
    for j in range(count):
        least = max(MIN_PIVOT_SHARE * band[j, 0, 0], 1e-300)
        for i in range(j, ends[j], F64_LANES):
            k = firsts[i]
            rows, factors = (band, k * stride + i, half), (band, k * stride + j, half)
            _subtract((band, j * stride + i, half), rows, factors, j - k, stride)
        band[j, 0, 0] = scale = 1 / np.sqrt(max(band[j, 0, 0], least))
        x[0, j], x[1, j] = p, q = x[0, j] * scale, x[1, j] * scale
        re, im, x_re, x_im = band[j, 0, 1:], band[j, 1, 1:], x[0, j + 1 :], x[1, j + 1 :]
        for i in range(ends[j] - j - 1):
            re[i], im[i] = a, b = re[i] * scale, im[i] * scale
            x_re[i] -= a * p - b * q
            x_im[i] -= a * q + b * p
    for j in range(count - 1, -1, -1):
        p, q = x[0, j], x[1, j]
        re, im, x_re, x_im = band[j, 0], band[j, 1], x[0, j:], x[1, j:]
        for i in range(ends[j] - j - 1, 0, -1):
            a, b, c, d = re[np.uint64(i)], im[np.uint64(i)], x_re[np.uint64(i)], x_im[np.uint64(i)]
            p -= a * c + b * d
            q -= a * d - b * c
        x[0, j], x[1, j] = p * re[0], q * re[0]


@compiled(
    f"void({PHASORS}, b1[:, ::1], f4[:, :, :, ::1], f8[:, :, ::1], i8[::1], i8[::1], i8[:, ::1],"
    " i8[::1])"
)
def minimise(
    z: np.ndarray,
    free: np.ndarray,
    weights: np.ndarray,
    taps: np.ndarray,
    offsets: np.ndarray,
    filters: np.ndarray,
    pairs: np.ndarray,
    lags: np.ndarray,
) -> None:
    pixels = free.shape[1]
    number, places = np.zeros(pixels, np.int64), np.zeros(pixels, np.int64)
    for window in range(len(free)):
        z_re, z_im, count = z[0, window], z[1, window], 0
        for p in range(pixels):
            number[p] = -1
            if free[window, p]:
                number[p], places[count], z_re[p], z_im[p] = count, p, 0, 0
                count += 1
        weight = np.zeros((len(offsets), 2, count))
        for k in range(len(offsets)):
            forwards, backwards = weights[0, filters[k], window], weights[1, filters[k], window]
            for i in range(count):
                weight[k, 0, i] = forwards[np.uint64(places[i] - offsets[k])]
                weight[k, 1, i] = backwards[np.uint64(places[i] + offsets[k])]
        couplings, re, im = np.zeros((len(lags), 2, count)), taps[0, window], taps[1, window]
        for pair in range(len(pairs)):
            k, j, d = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
            a, b = re[k] * re[j] + im[k] * im[j], re[k] * im[j] - im[k] * re[j]
            real, imaginary = couplings[d, 0], couplings[d, 1]
            first, second = weight[k, 0], weight[j, 1]
            for i in range(count):
                both = first[i] + second[i]
                real[i] += a * both
                imaginary[i] += b * both
        ends, end, width = np.zeros(count, np.int64), 0, 0
        for i in range(count):
            last = len(lags) - 1
            while number[places[i] + lags[last]] < 0:
                last -= 1
            end = max(end, number[places[i] + lags[last]] + 1)
            ends[i], width = end, max(width, end - i)
        x, band = np.zeros((2, count)), np.zeros((count, 2, width + F64_LANES))
        for d in range(len(lags)):
            lag = lags[d]
            for i in range(count):
                q, a, b = np.uint64(places[i] + lag), couplings[d, 0, i], couplings[d, 1, i]
                other = number[q]
                if other < 0:
                    x[0, i] -= a * z_re[q] - b * z_im[q]
                    x[1, i] -= a * z_im[q] + b * z_re[q]
                elif other >= i:
                    band[i, 0, np.uint64(other - i)], band[i, 1, np.uint64(other - i)] = a, -b
        cholesky_solve(band, ends, x)
        for i in range(count):
            z_re[places[i]], z_im[places[i]] = x[0, i], x[1, i]


@compiled("i8(i4[::1], b1[::1], b1[::1], i8, i8[::1])")
def unwrap(
    angles: np.ndarray, known: np.ndarray, free: np.ndarray, width: int, out: np.ndarray
) -> int:
    size, first, regions = len(angles), 0, 1
    kinds, queues = np.zeros(size, np.int64), np.zeros(2 * size, np.int64)
    for p in range(size - 1, -1, -1):
        kinds[p] = known[p] + 2 * free[p]
        if known[p]:
            first = p
    heads, tails = np.zeros(2, np.int64), np.zeros(2, np.int64)
    heads[1], tails[0], tails[1], queues[0], kinds[first], out[first] = size, 1, size, first, 0, 0
    while heads[0] < tails[0] or heads[1] < tails[1]:
        crossing = int(heads[0] == tails[0])
        p = queues[heads[crossing]]
        heads[crossing] += 1
        for q in p - 1, p + 1, p - width, p + width:
            if kinds[q]:
                out[q] = out[p] + np.int32(angles[q] - angles[p])
                queues[tails[kinds[q] - 1]] = q
                tails[kinds[q] - 1] += 1
                kinds[q] = 0
        regions += crossing * (heads[0] < tails[0])
    return regions
