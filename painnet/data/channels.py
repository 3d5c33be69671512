"""Standard electrode names and positions, and telling scalp channels from the rest."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import mne
import numpy as np

from painnet.errors import PainnetError

EARS = ("A1", "A2", "M1", "M2")
_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_PREFIX = re.compile(r"^eeg(?:[\s_.:-]+|(?=[a-z]))", re.IGNORECASE)
_REFERENCE = re.compile(r"ref.*|le|re|av|avg|ar|car|vref|cms|[am][12]([+/]?[am]?2)?", re.IGNORECASE)
_NOT_EEG = {
    "eye": r"[hvlr]?[-_ ]?eog.*|[hv]eo[lru]?|le|re|loc|roc|io[12]?|so[12]|lo[12]|eye.*",
    "heart": r"ecg.*|ekg.*|heart.*|pulse.*|ppg.*|pleth.*|hr",
    "muscle": r"emg.*|chin.*",
    "trigger": r"status|trig.*|stim?([\s_\d].*)?|mark.*|event.*|.*annotations?|sync.*",
    "counter": r"counter.*|time.*|sample.*|packet.*|interpolated|battery.*",
    "motion": r"gyro.*|acc(el.*|[\s_\d].*|[xyz])?|mot[._].*|mag[\s_]?[xyz]|[xyz]_dir",
    "contact quality": r"(raw[_.])?[ce]q([\s_.].*)?|.*quality.*|hsi.*|imp(edance)?[\s_].*",
    "auxiliary": r"(right |left )?aux.*|exg\d*|ext\d*|gsr.*|eda|resp.*|temp.*|erg\d|spo2|photic.*",
}


@cache
def standard_positions() -> dict[str, np.ndarray]:
    """Positions of the 10-05 system, in metres."""
    positions = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    return {name: place for name, place in positions.items() if name.lower() not in _OLD_NAMES}


@cache
def _spellings() -> dict[str, str]:
    return {name.lower(): name for name in standard_positions()} | _OLD_NAMES


def _bare(name: str) -> str:
    return _PREFIX.sub("", name.strip()).strip(" .\x00'\"") or name


def standard_name(name: str) -> str:
    """The standard spelling of one electrode, or the trimmed name if it is not one."""
    return standard_names([name])[0]


def standard_names(names: Sequence[str]) -> list[str]:
    """``EEG FP1-REF`` -> ``Fp1``, ``T3`` -> ``T7``. Bipolar pairs keep both electrodes."""
    spellings = _spellings()
    parts = [
        [part.strip(" .") for part in re.split("[-:]", _bare(name), maxsplit=1)] for name in names
    ]
    electrodes = [part for part in parts if part[0].lower() in spellings]
    references = Counter(part[1].lower() for part in electrodes if len(part) == 2)
    shared = {name for name, count in references.items() if count > len(electrodes) / 2}
    standard = []
    for name, (electrode, *reference) in zip(names, parts, strict=True):
        referential = not reference or (
            reference[0].lower() in shared or _REFERENCE.fullmatch(reference[0])
        )
        if electrode.lower() in spellings and referential:
            standard.append(spellings[electrode.lower()])
        elif reference and {electrode.lower(), reference[0].lower()} <= spellings.keys():
            standard.append(f"{spellings[electrode.lower()]}-{spellings[reference[0].lower()]}")
        else:
            standard.append(_bare(name) if re.search("[a-zA-Z]", _bare(name)) else name.strip())
    return standard


def _is_numbered_by_bank(names: Sequence[str]) -> bool:
    """In A1...A32, B1...B32 and so on, A1 is no ear and C3 is not over the motor cortex."""
    return {"A1", "A2", "A3", "A4", "A5"} <= set(names)


def positions_of(names: Sequence[str]) -> np.ndarray:
    """(channel, 3) in metres; NaN where the name gives no position."""
    standard = standard_names(names)
    known = {} if _is_numbered_by_bank(standard) else standard_positions()
    return np.array([known.get(name, np.full(3, np.nan)) for name in standard]).reshape(-1, 3)


def kind_by_name(name: str) -> str | None:
    """What a channel records if its name says that it is not EEG."""
    for kind, pattern in _NOT_EEG.items():
        if re.fullmatch(pattern, _bare(name), re.IGNORECASE):
            return kind
    return None


@dataclass(frozen=True)
class ChannelMap:
    """The channels of one recording."""

    index: dict[str, int]
    """Standard name -> row in the file, for every channel."""
    scalp: tuple[str, ...]
    left_out: dict[str, str]
    """Name in the file -> why it is not among ``scalp``."""


def map_channels(names: Sequence[str], types: Sequence[str]) -> ChannelMap:
    standard = standard_names(names)
    reasons: dict[int, str] = {}
    for row, (name, ch_type) in enumerate(zip(names, types, strict=True)):
        if kind := kind_by_name(name):
            reasons[row] = f"{kind} channel"
        elif ch_type != "eeg":
            reasons[row] = f"typed as {ch_type}"
    candidates = [row for row in range(len(names)) if row not in reasons]
    if not _is_numbered_by_bank(standard):
        reasons |= {row: "ear or mastoid" for row in candidates if standard[row] in EARS}
        unknown = [row for row in candidates if standard[row] not in standard_positions()]
        # Among named electrodes an odd name is some other sensor; among numbers it is EEG too.
        if len(unknown) <= len(candidates) / 2:
            reasons |= dict.fromkeys(unknown, "not the name of a scalp electrode")

    index = {standard[row]: row for row in reasons}
    scalp: dict[str, int] = {}
    for row, name in enumerate(standard):
        if row not in reasons and scalp.setdefault(name, row) != row:
            raise PainnetError(
                f"the channels {names[scalp[name]]!r} and {names[row]!r} both mean {name}. "
                "Rename one."
            )
    left_out = {names[row].strip(): reason for row, reason in sorted(reasons.items())}
    return ChannelMap(index | scalp, tuple(scalp), left_out)
