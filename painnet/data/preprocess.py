"""Turn one planned recording into windows. Nothing here sees a label or another recording."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from painnet.config import Config
from painnet.data.channel_choice import reference_channels
from painnet.data.filtering import apply_filters, bridge_gaps, notch_frequencies, resample
from painnet.data.planning import Plan
from painnet.data.recording import Remarks
from painnet.errors import listing

FLAT_MICROVOLTS = 1e-9
PLAUSIBLE_MICROVOLTS = (0.05, 2000.0)


@dataclass
class Processed:
    signal: np.ndarray
    """(channel, time), float32 microvolts."""
    kept: list[int]
    """Which of the planned windows are usable."""
    digest: str
    """Of the samples as they were read, so it is the same on every machine."""
    remarks: Remarks


def preprocess(plan: Plan, ch_names: Sequence[str], config: Config) -> Processed:
    """Read, notch, band-pass, resample and re-reference."""
    steps, timeline, remarks = config.preprocess, plan.timeline, Remarks()
    reference = reference_channels(plan.channels, steps)
    names = list(dict.fromkeys([*ch_names, *reference]))
    first, last = timeline.edges[0], timeline.edges[-1]
    rows = [plan.channels.index[name] for name in names]
    data = np.ascontiguousarray(plan.recording.open().read(rows, first, last), dtype=np.float64)
    data *= 1e6
    digest = hashlib.sha256()
    for channel in data:
        digest.update(channel.astype(np.float32))
    gaps = np.flatnonzero(bridge_gaps(data)) + first
    _inspect_amplitudes(data, names, remarks)
    if steps.notch and not len(notch_frequencies(steps.notch, plan.sfreq)):
        remarks.notes.append(f"The {steps.notch:g} Hz notch is skipped: the rate is too low for it")

    stretches = [
        resample(apply_filters(data[:, a - first : b - first], plan.sfreq, steps), timeline.ratio)
        for a, b in pairwise(timeline.edges)
    ]
    data = stretches[0] if len(stretches) == 1 else np.concatenate(stretches, axis=1)
    signal = data[: len(ch_names)]
    if steps.reference == "average":
        signal -= signal.mean(axis=0)
    elif reference:
        signal -= data[[names.index(name) for name in reference]].mean(axis=0)

    begins = np.array([window.sample for window in plan.cutting.windows])
    ends = begins + float(plan.cutting.n_times / timeline.ratio)
    whole = np.searchsorted(gaps, begins - 1e-6) == np.searchsorted(gaps, ends - 1e-6)
    remarks.drop("window", "touches missing samples (NaN)", int((~whole).sum()))
    kept = np.flatnonzero(whole).tolist()
    return Processed(signal.astype(np.float32), kept, digest.hexdigest(), remarks)


def _inspect_amplitudes(data: np.ndarray, names: Sequence[str], remarks: Remarks) -> None:
    flat = np.ptp(data, axis=1) < FLAT_MICROVOLTS
    if flat.any():
        remarks.notes.append(f"Flat channels: {listing(np.array(names)[flat])}")
