"""XDF, as LabRecorder writes it: one stream of EEG, and any streams of markers."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from painnet.config import DataConfig
from painnet.data.formats.from_mne import cut_off
from painnet.data.formats.timestamps import on_even_clock, sample_indices
from painnet.data.formats.units import volts_per
from painnet.data.limits import check_channels
from painnet.data.recording import Signal
from painnet.errors import PainnetError, listing

_SAMPLES_TAG = 3
_OTHER_TYPES = ("eog", "ecg", "emg")


def _field(node: Any, *names: str) -> Any:
    """pyxdf gives XML as mappings of one-item lists."""
    for name in names:
        node = (node.get(name) or [None])[0] if node else None
    return node or ""


def _check_chunks(path: Path) -> None:
    """pyxdf reads a cut-off file as far as it goes, and allocates whatever a chunk claims."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise PainnetError("it has no XDF header. Is it the right file?")
        while width := file.read(1):
            length = int.from_bytes(file.read(width[0]), "little")
            end, start = file.tell() + length, file.read(15)
            if end > size or length < 2:
                raise cut_off(end + 2, size)
            if (
                start[0] == _SAMPLES_TAG
                and int.from_bytes(start[7 : 7 + start[6]], "little") > length
            ):
                raise PainnetError("it is damaged: a chunk claims more samples than it holds.")
            file.seek(end)


def _choose(streams: list[Any], wanted: str | None) -> Any:
    regular = [each for each in streams if not _is_markers(each) and len(each["time_stamps"])]
    if wanted:
        chosen = [each for each in regular if _field(each["info"], "name") == wanted]
    else:
        chosen = [
            each for each in regular if _field(each["info"], "type").lower() == "eeg"
        ] or regular
    if len(chosen) != 1:
        names = listing(repr(_field(each["info"], "name")) for each in regular)
        raise PainnetError(
            f"{len(chosen)} of its streams could be the EEG. Choose with data.stream: {names}."
        )
    return chosen[0]


def _is_markers(stream: Any) -> bool:
    info = stream["info"]
    return _field(info, "channel_format") == "string" or not float(
        _field(info, "nominal_srate") or 0
    )


def open_xdf(path: Path, config: DataConfig) -> Signal:
    if path.suffix.lower() == ".xdf":
        _check_chunks(path)
        for stream in pyxdf.resolve_streams(path):
            check_channels(max(stream["channel_count"], 1))
    logger = logging.getLogger("pyxdf.pyxdf")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        # Its dejittering would smear a short gap over the whole recording.
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    finally:
        logger.disabled = was_disabled
    eeg = _choose(streams, config.stream)
    values, times = np.asarray(eeg["time_series"]).T, eeg["time_stamps"]
    described = (_field(eeg["info"], "desc", "channels") or {}).get("channel", [])
    if len(described) != len(values):
        described = [None] * len(values)
    names = [_field(each, "label") or str(row + 1) for row, each in enumerate(described)]
    kinds = [_field(each, "type").lower() for each in described]
    types = [kind if kind in _OTHER_TYPES else "eeg" for kind in kinds]
    # LSL's convention is microvolts.
    scales = np.array([volts_per(_field(each, "unit")) or 1e-6 for each in described])

    sfreq = float(_field(eeg["info"], "nominal_srate"))
    indices = sample_indices(times, sfreq)
    markers, clock, outside = [], _steady(times, indices), 0
    for stream in filter(_is_markers, streams):
        for time, sample in zip(stream["time_stamps"], stream["time_series"], strict=True):
            row = min(int(np.searchsorted(clock, time - 0.5 / sfreq)), len(clock) - 1)
            if abs(clock[row] - time) <= 1 / sfreq:
                markers.append((row, str(sample[0])))
            else:
                outside += 1
    signal = on_even_clock(values, names, types, scales, sfreq, indices, markers)
    signal.remarks.drop("marker", "at a time without EEG", outside)
    return signal


def _steady(times: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """The time stamps without their jitter: a straight line between each two gaps."""
    lines = []
    for part in np.split(times, np.flatnonzero(np.diff(indices) > 1) + 1):
        counts = np.arange(len(part))
        lines.append(np.polyval(np.polyfit(counts, part, 1), counts) if len(part) > 1 else part)
    return np.maximum.accumulate(np.concatenate(lines))
