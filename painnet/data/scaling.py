"""The z-score of each channel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_CHUNK_BYTES = 32 * 2**20
_FLAT_MICROVOLTS = 1e-6


def pieces(windows: np.ndarray, indices: np.ndarray) -> Iterator[np.ndarray]:
    """``indices`` in pieces whose windows fit in memory, since a cohort may not."""
    size = max(1, _CHUNK_BYTES // (4 * math.prod(windows.shape[1:])))
    return (indices[start : start + size] for start in range(0, len(indices), size))


def chunks(windows: np.ndarray, indices: np.ndarray) -> Iterator[np.ndarray]:
    return (np.asarray(windows[piece]) for piece in pieces(windows, indices))


@dataclass(frozen=True, eq=False)
class ChannelScaler:
    mean: np.ndarray
    """(channel,) in microvolts, as is ``std``."""
    std: np.ndarray

    @classmethod
    def fit(cls, windows: np.ndarray, indices: np.ndarray) -> "ChannelScaler":
        """Fit on ``windows[indices]`` alone. A flat channel keeps its scale."""
        moments = [
            (chunk.mean(axis=2, dtype=np.float64), chunk.var(axis=2, dtype=np.float64))
            for chunk in chunks(windows, indices)
        ]
        means, variances = (np.concatenate(each) for each in zip(*moments, strict=True))
        std = np.sqrt(variances.mean(axis=0) + means.var(axis=0))
        std[std < _FLAT_MICROVOLTS] = 1.0
        return cls(means.mean(axis=0).astype(np.float32), std.astype(np.float32))

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        """Scale (..., channel, time) into a new float32 array."""
        scaled = np.subtract(windows, self.mean[:, None], dtype=np.float32)
        scaled /= self.std[:, None]
        return scaled
