"""Writers of formats that MNE cannot write, made from the formats' specifications."""

import struct

import numpy as np


def write_edf(path, channels, seconds, unit="uV", bdf=False, n_records=None, reserved=""):
    """``channels`` maps names to whole numbers, which are stored as they are, at any rate."""

    def fields(values, width):
        return b"".join(str(value).encode("latin-1").ljust(width) for value in values)

    n, top = len(channels), 2**23 if bdf else 2**15
    rates = [len(values) // seconds for values in channels.values()]
    head = (b"\xffBIOSEMI" if bdf else b"0".ljust(8)) + b" " * 160 + b"01.01.2000.00.00"
    head += fields([256 * (n + 1)], 8) + fields([reserved], 44)
    head += fields([seconds if n_records is None else n_records, 1], 8) + fields([n], 4)
    head += fields(channels, 16) + b" " * 80 * n + fields([unit] * n, 8)
    head += fields(([-top] * n + [top - 1] * n) * 2, 8) + b" " * 80 * n
    head += fields(rates, 8) + b" " * 32 * n
    records = np.hstack([np.reshape(values, (seconds, -1)) for values in channels.values()])
    samples = np.ascontiguousarray(records, "<i4").view("u1").reshape(-1, 4)[:, : 3 if bdf else 2]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(head + samples.tobytes())
    return path


def write_gdf(path, microvolts, sfreq, ch_names, events=(), n_records=None):
    """GDF 1.25 with one sample a record, as OpenViBE writes it. ``events`` is (sample, code)."""
    n, length = microvolts.shape
    head = b"GDF 1.25" + b" " * 160 + b"2020010100000000" + struct.pack("<q", 256 * (n + 1))
    head += bytes(44) + struct.pack("<qIII", n_records or length, 1, sfreq, n)
    head += b"".join(name.encode().ljust(16) for name in ch_names) + bytes(80 * n)
    head += b"uV".ljust(8) * n + np.repeat([-1e4, 1e4], n).tobytes()
    head += np.repeat([-10_000, 10_000], n).astype("<i8").tobytes() + bytes(80 * n)
    head += np.repeat([1, 17], n).astype("<i4").tobytes() + bytes(32 * n)
    table = b"\x01" + sfreq.to_bytes(3, "little") + struct.pack("<I", len(events))
    table += b"".join(struct.pack("<I", sample + 1) for sample, _ in events)
    table += b"".join(struct.pack("<H", code) for _, code in events)
    path.write_bytes(head + microvolts.T.astype("<f8").tobytes() + table)
    return path


def write_xdf(path, streams):
    """Each stream has a name, a type, a rate, times, values (a row a sample) and maybe labels."""

    def chunk(tag, content):
        return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, stream in enumerate(streams, start=1):
        text, identity = stream["rate"] == 0, struct.pack("<I", number)
        described = "".join(
            f"<channel><label>{label}</label><unit>{stream.get('unit', '')}</unit></channel>"
            for label in stream.get("labels", ())
        )
        header = (
            f"<info><name>{stream['name']}</name><type>{stream['type']}</type>"
            f"<channel_count>{len(stream['values'][0])}</channel_count>"
            f"<nominal_srate>{stream['rate']}</nominal_srate>"
            f"<channel_format>{'string' if text else 'double64'}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        samples = b"".join(
            struct.pack("<Bd", 8, time)
            + (bytes([1, len(row[0])]) + row[0].encode() if text else np.asarray(row).tobytes())
            for time, row in zip(stream["times"], stream["values"], strict=True)
        )
        content += chunk(2, identity + header.encode())
        content += chunk(3, identity + struct.pack("<BI", 4, len(stream["times"])) + samples)
    path.write_bytes(content)
    return path


def write_brainvision(path, ch_names, sfreq, markers=()):
    """A header and its markers (type, description, sample), for whole microvolts in int16."""
    channels = "".join(f"Ch{k + 1}={name},,1,µV\n" for k, name in enumerate(ch_names))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={len(ch_names)}\n"
        f"SamplingInterval={1e6 / sfreq}\n[Binary Infos]\nBinaryFormat=INT_16\n"
        f"[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    lines = "".join(
        f"Mk{k + 1}={kind},{name},{sample + 1},1,0\n"
        for k, (kind, name, sample) in enumerate(markers)
    )
    path.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={path.stem}.eeg\n[Marker Infos]\n{lines}",
        encoding="utf-8",
    )
    return path


def write_spikes(path, n_channels, n_times, spikes):
    """Multiplexed int16 zeros, but for (sample, channel, value). The file takes almost no disk."""
    with path.open("wb") as file:
        file.truncate(2 * n_channels * n_times)
        for sample, channel, value in spikes:
            file.seek(2 * (sample * n_channels + channel))
            file.write(struct.pack("<h", value))
