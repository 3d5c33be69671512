"""The papers' definitions, written out plainly."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def bwhpat(x):
    blocks = sliding_window_view(x, 69)
    b, eb, c, ew, w = np.split(blocks, [25, 34, 35, 44], axis=1)

    def ring(m):
        cells = [0, 2, 4, 10, 14, 20, 22, 24] if m.shape[1] == 25 else [0, 1, 2, 3, 5, 6, 7, 8]
        return m if m is c else m[:, cells]

    pairs = [(m, c) for m in (b, w, eb, ew)] + [
        (b, w),
        (eb, ew),
        (b, eb),
        (w, ew),
        (b, ew),
        (w, eb),
    ]
    bits = [ring(m) >= m[:, [m.shape[1] // 2]] for m in (b, w, eb, ew)]
    bits += [ring(left) >= ring(right) for left, right in pairs]
    groups = [b, w, eb, ew, *map(np.hstack, pairs)]
    mean, std = x.mean(), x.std(ddof=1)
    distances = [np.hypot(g.mean(axis=1) - mean, g.std(axis=1, ddof=1) - std) for g in groups]
    chosen = np.argmin(np.round(distances, 10), axis=0)
    codes = np.packbits(np.array(bits)[chosen, np.arange(len(blocks))], axis=1)
    return np.bincount(codes[:, 0], minlength=256)


def sample_entropy(x, order, r):
    n = len(x) - order
    close = np.abs(x[:, None] - x) < r * x.std()
    matches = np.cumprod([close[k : k + n, k : k + n] for k in range(order + 1)], axis=0)
    short, long = matches[-2:].sum(axis=(1, 2)) - n
    return np.log(short / long) if long else np.log(n * (n - 1) / 2)


def tqwt(x, q, redundancy, levels):
    """By Selesnick's continuous frequency responses, on the two-sided spectrum."""
    beta = 2 / (q + 1)
    alpha = 1 - beta / redundancy
    spectrum, bands = np.fft.fft(x, norm="ortho"), []
    for level in range(1, levels + 1):
        n = len(spectrum)
        n0 = 2 * int(alpha**level * len(x) / 2 + 0.5)
        n1 = 2 * int(beta * alpha ** (level - 1) * len(x) / 2 + 0.5)
        k = np.abs(np.fft.fftfreq(n, 1 / n))
        angle = np.pi * np.clip((k - (n - n1) / 2) / ((n0 + n1 - n) / 2), 0, 1)
        low, high = (0.5 * (1 + np.cos(a)) * np.sqrt(2 - np.cos(a)) for a in (angle, np.pi - angle))
        bands.append(np.fft.ifft((spectrum * high)[(n - n1) // 2 : (n + n1) // 2], norm="ortho"))
        spectrum = np.delete(spectrum * low, np.s_[n0 // 2 : n - n0 // 2])
    return [band.real for band in (*bands, np.fft.ifft(spectrum, norm="ortho"))]
