"""What a reader hands over: a list of recordings that are described but not yet read."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Marker(NamedTuple):
    """An event or annotation. Times are seconds from the first sample."""

    onset: float
    name: str
    duration: float = 0.0


class Epoching(NamedTuple):
    """Says that a signal is equal epochs laid end to end, each with its name."""

    n_times: int
    tmin: float
    names: Sequence[str]


@dataclass
class Remarks:
    """What the user must be told about one recording."""

    notes: list[str] = field(default_factory=list)
    dropped: Counter[tuple[str, str]] = field(default_factory=Counter)

    def drop(self, what: str, reason: str, count: int = 1) -> None:
        if count:
            self.dropped[what, reason] += int(count)

    def add(self, other: "Remarks") -> None:
        self.notes += other.notes
        self.dropped += other.dropped


@dataclass
class Signal:
    """An open recording, in any format."""

    ch_names: list[str]
    ch_types: list[str]
    sfreq: float
    n_times: int
    read: Callable[[Sequence[int], int, int], np.ndarray]
    """(channel indices, first sample, end sample) -> (channel, time), in volts."""
    markers: list[Marker] = field(default_factory=list)
    epoching: Epoching | None = None
    remarks: Remarks = field(default_factory=Remarks)


@dataclass(frozen=True)
class Span:
    """A stretch of a recording to cut windows from, in seconds."""

    label: str | None = None
    start: float = 0.0
    stop: float | None = None
    trial: str | None = None
    """Spans of one subject with the same trial stay on one side of a split."""
    details: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Recording:
    name: str
    subject: str
    origin: str
    """How messages name it, such as 'recordings.csv, row 7: s07.edf'."""
    open: Callable[[], Signal]
    """A ``functools.partial`` of a module's function, whose arguments are part of the cache key."""
    files: tuple[Path, ...] = ()
    spans: tuple[Span, ...] = (Span(),)


@dataclass
class Study:
    recordings: list[Recording]
    classes: list[str] | None = None
    """The order of the classes, where the dataset has one."""
    simulated: bool = False
    remarks: Remarks = field(default_factory=Remarks)
