"""Samples that come with a clock: find their rate, and the places where some were lost."""

from collections.abc import Iterable, Sequence

import numpy as np

from painnet.data.recording import Marker, Signal
from painnet.errors import PainnetError

_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048]
)
_LEAST_GAP_SECONDS = 0.04
_MOST_STRETCH = 10


def estimate_rate(times: np.ndarray) -> float:
    """From long blocks, so that neither bursts nor a few gaps sway it. 0 if time stands still."""
    block = max(1, len(times) // 8)
    spans = times[block:] - times[:-block]
    usual = float(np.percentile(spans, 30)) if len(spans) else 0.0
    if not usual > 0:
        return 0.0
    rate = block / usual
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()])
    if abs(rate / nearest - 1) < 0.01:
        return nearest
    return float(round(rate)) if abs(rate - round(rate)) < 0.002 * rate else rate


def sample_indices(times: np.ndarray, sfreq: float) -> np.ndarray:
    """Each sample's place on an even clock. Bursts go by count; a lasting jump is a gap."""
    lateness = times - np.arange(len(times)) / sfreq
    least = max(_LEAST_GAP_SECONDS, 2.5 / sfreq)
    jumps, second = np.diff(lateness), max(1, round(sfreq))
    lost = np.zeros(len(times))
    for row in np.flatnonzero(np.abs(jumps) > least) + 1:
        step = lateness[row : row + second].min() - lateness[max(0, row - second) : row].min()
        if step < -1 and jumps[row - 1] < -1:
            raise PainnetError(
                f"its time runs backwards at sample {row + 1:,}. Were two recordings joined?"
            )
        # Coarse stamps jump too, and then stand still until the samples have caught up.
        if step > least and jumps[row - 1] > step / 2 and row + second <= len(times):
            lost[row] = round(min(step, jumps[row - 1]) * sfreq)
    if lost.sum() > _MOST_STRETCH * len(times):
        raise PainnetError("its time stamps have gaps ten times as long as its signal. Split it.")
    return np.arange(len(times)) + np.cumsum(lost).astype(int)


def on_even_clock(
    values: np.ndarray,
    ch_names: list[str],
    ch_types: list[str],
    volts_per_unit: np.ndarray,
    sfreq: float,
    indices: np.ndarray,
    markers: Iterable[tuple[int, str]],
) -> Signal:
    """A signal from (channel, sample) values, with NaN in the gaps. Markers are (sample, name)."""

    def read(rows: Sequence[int], first: int, last: int) -> np.ndarray:
        start, stop = np.searchsorted(indices, [first, last])
        data = np.full((len(rows), last - first), np.nan)
        data[:, indices[start:stop] - first] = values[list(rows), start:stop]
        data *= volts_per_unit[list(rows), None]
        return data

    events = [Marker(int(indices[sample]) / sfreq, name) for sample, name in markers]
    signal = Signal(ch_names, ch_types, sfreq, int(indices[-1]) + 1, read, events, volts_per_unit)
    signal.remarks.drop("sample", "lost, by the time stamps", signal.n_times - len(indices))
    return signal
