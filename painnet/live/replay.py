"""Stream a recording over LSL in real time, in place of a headset."""

import time
import uuid
from pathlib import Path

import numpy as np
from mne_lsl import lsl

from painnet.config import DataConfig
from painnet.data.formats import open_signal
from painnet.errors import PainnetError, first_line

_CHUNK_SECONDS = 1 / 32
_READ_SECONDS = 10


def replay(path: Path, name: str, config: DataConfig, *, loop: bool = False) -> None:
    """All channels but triggers, in microvolts and under the file's own names."""
    try:
        signal = open_signal(path, config)
    except Exception as error:  # readers of damaged files raise anything at all
        raise PainnetError(f"{path}: {first_line(error)}.") from error
    rows = [row for row, kind in enumerate(signal.ch_types) if kind != "stim"]
    info = lsl.StreamInfo(name, "EEG", len(rows), signal.sfreq, "float32", uuid.uuid4().hex[:8])
    info.set_channel_names([signal.ch_names[row] for row in rows])
    info.set_channel_units("microvolts")
    outlet, began, n_sent = lsl.StreamOutlet(info), lsl.local_clock(), 0
    size, block = max(2, round(_CHUNK_SECONDS * signal.sfreq)), round(_READ_SECONDS * signal.sfreq)
    while loop or not n_sent:
        for first in range(0, signal.n_times, block):
            volts = signal.read(rows, first, min(first + block, signal.n_times))
            samples = np.ascontiguousarray(1e6 * volts.T, dtype=np.float32)
            for chunk in np.array_split(samples, max(1, len(samples) // size)):
                n_sent += len(chunk)
                stamp = began + (n_sent - 1) / signal.sfreq
                time.sleep(max(0, stamp - lsl.local_clock()))
                if len(chunk) == 1:
                    outlet.push_sample(chunk[0], stamp)
                else:
                    outlet.push_chunk(chunk, stamp)
