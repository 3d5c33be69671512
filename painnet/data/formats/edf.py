"""EDF, BDF and GDF. MNE reads them, once their headers have been checked against their size."""

import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from painnet.config import DataConfig
from painnet.data.channels import map_channels
from painnet.data.formats.from_mne import cut_off, from_raw
from painnet.data.formats.units import volts_per
from painnet.data.limits import check_channels
from painnet.data.recording import Signal
from painnet.errors import PainnetError

_BLOCK = 256
_GDF_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}


def _head(path: Path, n_bytes: int) -> bytes:
    with path.open("rb") as file:
        head = file.read(n_bytes)
    if len(head) < n_bytes:
        raise cut_off(n_bytes, len(head))
    return head


def _text(field: bytes) -> str:
    try:
        return field.decode().strip(" \x00")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \x00")


def _column(head: bytes, n_channels: int, offset: int, width: int) -> list[str]:
    first = _BLOCK + n_channels * offset
    return [_text(head[first + k * width : first + (k + 1) * width]) for k in range(n_channels)]


def open_edf(path: Path, config: DataConfig) -> Signal:
    head = _head(path, _BLOCK)
    if not (_text(head[252:256]).isdigit() and re.fullmatch(r"-?\d+", _text(head[236:244]))):
        raise PainnetError("it has no EDF or BDF header. Is it the right file?")
    n_records, n_channels = int(_text(head[236:244])), int(_text(head[252:256]))
    check_channels(n_channels)
    head = _head(path, _BLOCK * (n_channels + 1))
    labels, units = _column(head, n_channels, 0, 16), _column(head, n_channels, 96, 8)
    counts = [int(count) for count in _column(head, n_channels, 216, 8)]
    width = 3 if head[0] == 0xFF else 2
    # A recorder that was not stopped leaves -1 records, and MNE counts them from the size.
    promised = len(head) + max(n_records, 1) * sum(counts) * width
    if path.stat().st_size < promised:
        raise cut_off(promised, path.stat().st_size)
    signals = [row for row, label in enumerate(labels) if not label.endswith("DF Annotations")]
    if head[193:197] == b"DF+D" and len(signals) < n_channels:
        clock = min(set(range(n_channels)) - set(signals))
        _refuse_pauses(path, head, sum(counts) * width, sum(counts[:clock]) * width)

    names = [labels[row] for row in signals]
    channels = map_channels(names, ["eeg"] * len(names), config.rename, config.montage)
    rates = {counts[signals[channels.index[name]]] for name in channels.scalp}
    # MNE raises every channel to the highest rate, so a fast ECG would resample all the EEG.
    faster = [
        labels[row]
        for row in signals
        if rates
        and counts[row] > max(rates)
        and channels.left_out[labels[row]] != "trigger channel"
    ]
    signals = [row for row in signals if labels[row] not in faster]
    reader = mne.io.read_raw_bdf if width == 3 else mne.io.read_raw_edf
    try:
        raw = reader(path, exclude=faster, verbose="error")
    except Exception:  # MNE raises a bare Exception for annotations that are not UTF-8
        raw = reader(path, exclude=faster, encoding="latin1", verbose="error")
    assumed = np.asarray(raw._raw_extras[0]["units"])
    meant = [
        1.0 if ch_type == "stim" else volts_per(units[row]) or scale
        for row, ch_type, scale in zip(signals, raw.get_channel_types(), assumed, strict=True)
    ]
    signal = from_raw(raw, assumed, np.array(meant))
    signal.remarks.drop("channel", "not EEG, and at a higher rate", len(faster))
    if len({counts[row] for row in signals}) == 1:
        return signal

    def read_whole(rows: Sequence[int], first: int, last: int) -> np.ndarray:
        """Slower channels are resampled as they are read, which would put edges on a part."""
        return signal.read(rows, 0, signal.n_times)[:, first:last]

    return replace(signal, read=read_whole, mixed_rates=len(rates) > 1)


def _refuse_pauses(path: Path, head: bytes, record_bytes: int, clock_offset: int) -> None:
    """EDF+D may skip time between records. MNE closes the gaps, and leaves the markers behind."""
    n_records = (path.stat().st_size - len(head)) // record_bytes
    with path.open("rb") as file:
        onsets = []
        for record in 0, n_records - 1:
            file.seek(len(head) + record * record_bytes + clock_offset)
            onsets.append(float(file.read(32).split(b"\x14")[0]))
    paused = onsets[1] - onsets[0] - (n_records - 1) * float(_text(head[244:252]))
    if abs(paused) > 1e-3:
        raise PainnetError(
            f"it is a discontinuous EDF+D file with {paused:g} s of pauses, which would shift its "
            "markers. Export each continuous part as a file."
        )


def open_gdf(path: Path, config: DataConfig) -> Signal:
    head = _head(path, _BLOCK)
    if not head.startswith(b"GDF"):
        raise PainnetError("it has no GDF header. Is it the right file?")
    n_records, n_channels = struct.unpack("<q8xH2x", head[236:])
    check_channels(n_channels)
    head = _head(path, _BLOCK * (n_channels + 1))
    layout = np.frombuffer(head, "<u4", 2 * n_channels, _BLOCK + 216 * n_channels).tolist()
    counts, types = layout[:n_channels], layout[n_channels:]
    record_bytes = sum(n * _GDF_SAMPLE_BYTES.get(t, 0) for n, t in zip(counts, types, strict=True))
    if path.stat().st_size < (promised := len(head) + max(n_records, 1) * record_bytes):
        raise cut_off(promised, path.stat().st_size)
    raw = mne.io.read_raw_gdf(path, verbose="error")
    assumed = np.asarray(raw._raw_extras[0]["units"])
    units = _column(head, n_channels, 96, 6)
    meant = [
        scale if scale != 1 or ch_type == "stim" else volts_per(unit) or 1.0
        for unit, ch_type, scale in zip(units, raw.get_channel_types(), assumed, strict=True)
    ]
    return from_raw(raw, assumed, np.array(meant))
