"""The tables of a BIDS folder: participants, and each recording's channels and events."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import mne_bids

from painnet.data.channels import is_numbered_by_bank, standard_names
from painnet.data.cohort import as_details
from painnet.data.markers import is_bad, is_cut
from painnet.data.recording import Marker, Recording, Signal
from painnet.data.tables import is_blank, parse_number, read_table
from painnet.errors import PainnetError

_TYPES = {"trig": "stim", "veog": "eog", "heog": "eog", "misc": "other", "": "eeg", "n/a": "eeg"}
_NAME_COLUMNS = ("trial_type", "value")


def read_participants(root: Path) -> dict[str, dict[str, str]]:
    """Subject -> what ``participants.tsv`` says of them, if there is one."""
    if not (path := root / "participants.tsv").exists():
        return {}
    people: dict[str, dict[str, str]] = {}
    for row in read_table(path, ["participant_id"]).rows:
        details = as_details(row.cells, without=["participant_id"])
        if "gender" in details:
            details.setdefault("sex", details["gender"])
        subject = row.cells["participant_id"].removeprefix("sub-")
        if people.setdefault(subject, details) != details:
            raise PainnetError(f"{row.origin}: sub-{subject} is listed twice, with other values.")
    return people


def _find(path: Path, suffix: str) -> Path | None:
    """Beside the recording, or inherited from a folder above."""
    beside = path.with_name(f"{path.name.rpartition('_')[0]}_{suffix}.tsv")
    if os.path.lexists(beside):
        return beside
    try:
        with warnings.catch_warnings(action="ignore"):
            location = mne_bids.get_bids_path_from_fname(path, check=False, verbose="error")
            return location.find_matching_sidecar(suffix, ".tsv", on_error="ignore")
    except (ValueError, KeyError, RuntimeError):  # the file is not laid out as BIDS after all
        return None


def with_sidecars(recording: Recording, *, one_name: bool = False) -> Recording:
    """``one_name`` names an event by one column, where by default either column can match."""
    channels, events = (_find(recording.files[0], suffix) for suffix in ("channels", "events"))
    files = (*recording.files, *(path for path in (channels, events) if path))
    opener = partial(_open, recording.open, channels, events, one_name)
    return replace(recording, open=opener, files=files)


def _open(
    open_file: Callable[[], Signal], channels: Path | None, events: Path | None, one_name: bool
) -> Signal:
    signal = open_file()
    if channels:
        _describe_channels(signal, channels)
    if events and not signal.epoching:
        # The table is the curated account. The file's own markers would count events twice.
        kept = [marker for marker in signal.markers if is_bad(marker) or is_cut(marker)]
        signal.markers = kept + _events(signal, events, one_name)
        signal.use_triggers = False
    return signal


def _describe_channels(signal: Signal, path: Path) -> None:
    rows = [row.cells for row in read_table(path, ["name"]).rows]
    listed, stored = standard_names([row["name"] for row in rows]), standard_names(signal.ch_names)
    names, types = list(signal.ch_names), list(signal.ch_types)
    renumbered = is_numbered_by_bank(stored) and not is_numbered_by_bank(listed)
    if renumbered or len(set(listed) & set(stored)) <= len(listed) / 2:
        if len(listed) > len(stored):
            raise PainnetError(
                f"{path.name} lists {len(listed)} channels whose names are not those of the "
                f"file's {len(stored)}. Does it belong to this recording?"
            )
        signal.remarks.notes.append("Channels take their names from channels.tsv, by position")
        row_of = dict(enumerate(rows))
        names = [
            row_of[k]["name"] if k in row_of else f"{n} (unlisted)" for k, n in enumerate(names)
        ]
    else:
        by_name = dict(zip(listed, rows, strict=True))
        row_of = {k: by_name[name] for k, name in enumerate(stored) if name in by_name}
    for position in range(len(names)):
        if (row := row_of.get(position)) is None:
            types[position] = "absent from channels.tsv"
            continue
        kind = row.get("type", "").lower()
        types[position] = _TYPES.get(kind, kind)
        if row.get("status", "").lower() == "bad":
            signal.bads.add(position)
    signal.ch_names, signal.ch_types = names, types


def _events(signal: Signal, path: Path, one_name: bool) -> list[Marker]:
    markers = []
    for row in read_table(path, ["onset"]).rows:
        onset = parse_number(row.cells["onset"])
        names = [row.cells[key] for key in _NAME_COLUMNS if not is_blank(row.cells.get(key, ""))]
        if onset is None or not names:
            signal.remarks.drop("event", "has no onset" if onset is None else "has no name")
            continue
        duration = parse_number(row.cells.get("duration", "")) or 0.0
        for name in dict.fromkeys(names[:1] if one_name else names):
            markers.append(Marker(onset, name, duration))
    return markers
