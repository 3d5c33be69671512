"""Open a recording in any format that we read."""

import glob
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from painnet.data.recording import Marker, Signal
from painnet.errors import PainnetError


def companions(path: Path) -> tuple[Path, ...]:
    """The file and those beside it that may hold part of the recording."""
    return (path, *sorted(path.parent.glob(f"{glob.escape(path.stem)}.*")))


def open_signal(path: Path) -> Signal:
    if not path.exists():
        raise PainnetError("the file does not exist.")
    raw = mne.io.read_raw(path, verbose="error")

    def read(rows: Sequence[int], first: int, last: int) -> np.ndarray:
        return raw.get_data(list(rows), first, last, verbose="error")

    markers = [
        Marker(each["onset"] - raw.first_time, str(each["description"]), each["duration"])
        for each in raw.annotations
    ]
    return Signal(
        raw.ch_names, raw.get_channel_types(), raw.info["sfreq"], int(raw.n_times), read, markers
    )
