"""Statistics of the samples themselves, along the last axis. A flat signal's ratios are 0."""

import numpy as np
from numpy.typing import ArrayLike

from painnet.features.compiled import as_signal, centred, kernel, over_rows, ratio
from painnet.features.entropy import higuchi_dimension

TIME_STATISTICS = ("mean", "deviation", "skewness", "kurtosis", "zero_crossings", "peak_to_peak")
HJORTH = ("activity", "mobility", "complexity")
BWHPAT_STATISTICS = (
    *("tsallis", "shannon", "renyi", "sure", "log_energy", "energy", "higuchi"),
    *("deviation", "variance", "range", "mean", "median", "minimum", "maximum"),
)
_SURE_THRESHOLD = 3.0


def time_statistics(x: ArrayLike) -> np.ndarray:
    """(..., time) -> (..., 6), in the order of ``TIME_STATISTICS``.

    The deviation divides by n - 1, and a Gaussian's kurtosis is 3. ``zero_crossings`` is the share
    of steps that change the sign.
    """
    samples = as_signal(x, 2, "The time statistics")
    n = samples.shape[-1]
    mean, second, third, fourth, crossings = np.moveaxis(over_rows(_moments, samples, (5,)), -1, 0)
    columns = [mean, np.sqrt(second * n / (n - 1)), ratio(third, second**1.5)]
    columns += [ratio(fourth, second**2), crossings / (n - 1), np.ptp(samples, axis=-1)]
    return np.stack(columns, axis=-1)


@kernel
def _moments(rows: np.ndarray, out: np.ndarray) -> None:
    n = rows.shape[1]
    for row in range(len(rows)):
        x, later = rows[row], rows[row, 1:]
        crossings = changes = 0
        for t in range(n - 1):
            crossings += (x[t] < 0) != (later[t] < 0)
            changes += x[t] != later[t]
        mean = x.sum() / n if changes else x[0]
        second = third = fourth = 0.0
        for t in range(n):
            step = x[t] - mean
            second += step * step
            third += step * step * step
            fourth += step * step * step * step
        out[row, 0], out[row, 4] = mean, crossings
        out[row, 1], out[row, 2], out[row, 3] = second / n, third / n, fourth / n


def hjorth(x: ArrayLike) -> np.ndarray:
    """Activity, mobility and complexity (Hjorth 1970), per sample: (..., time) -> (..., 3)."""
    samples = as_signal(x, 4, "Hjorth's complexity")
    slope = np.diff(samples)
    activity, first, second = (
        over_rows(_moments, each, (5,))[..., 1] for each in (samples, slope, np.diff(slope))
    )
    mobility = np.sqrt(ratio(first, activity))
    return np.stack([activity, mobility, ratio(np.sqrt(ratio(second, first)), mobility)], axis=-1)


def bwhpat_statistics(x: ArrayLike) -> np.ndarray:
    """(..., time) -> (..., 14), in the order of ``BWHPAT_STATISTICS``.

    The first three entropies are of each sample's share of the energy, Tsallis's and Rényi's of
    order 2. SURE has a threshold of 3 in the signal's unit. The log energy leaves out zeros.
    """
    samples = as_signal(x, 20, "BWHPat's statistics")
    squares = samples**2
    logs = np.log(squares, out=np.zeros_like(squares), where=squares > 0)
    energy = squares.sum(axis=-1)
    silent = energy == 0
    purity = np.where(silent, 1, ratio((squares**2).sum(axis=-1), energy**2))
    shannon = np.log(np.where(silent, 1, energy)) - ratio((squares * logs).sum(axis=-1), energy)
    ceiling = _SURE_THRESHOLD**2
    sure = (squares > ceiling).sum(axis=-1) + np.minimum(squares, ceiling).sum(axis=-1)
    variance = centred(samples).var(axis=-1, ddof=1)
    lowest, highest = samples.min(axis=-1), samples.max(axis=-1)
    columns = [1 - purity, shannon, -np.log(purity), sure, logs.sum(axis=-1), energy]
    columns += [higuchi_dimension(samples), np.sqrt(variance), variance, highest - lowest]
    columns += [samples.mean(axis=-1), np.median(samples, axis=-1), lowest, highest]
    return np.stack(columns, axis=-1)
