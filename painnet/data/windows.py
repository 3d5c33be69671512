"""Decide where the windows of one recording lie, from its header and markers alone."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from painnet.config import WindowsConfig
from painnet.data.markers import is_bad, matches, trigger_markers
from painnet.data.recording import Recording, Remarks, Signal, Span
from painnet.data.timeline import Timeline, span_samples
from painnet.errors import PainnetError


class Window(NamedTuple):
    sample: float
    """Where it starts in the file. It may fall between two samples when the rate changes."""
    label: str
    trial: tuple[str, ...]
    span: Span


@dataclass
class Cutting:
    """The windows of one recording."""

    n_times: int
    windows: list[Window] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    """Each window's first index in the preprocessed signal."""
    trials: list[tuple[str, ...]] = field(default_factory=list)
    """Every trial in order, dropped ones too, so that the others keep their numbers."""
    markers: Counter[str] = field(default_factory=Counter)
    remarks: Remarks = field(default_factory=Remarks)


def plan_windows(
    recording: Recording, signal: Signal, timeline: Timeline, config: WindowsConfig
) -> Cutting:
    """Place the windows, and drop those that leave the signal or touch a bad stretch."""
    sfreq = signal.sfreq * timeline.ratio
    tmin, tmax = config.marker_span
    cutting = Cutting(round((tmax - tmin if config.events else config.fixed_length) * sfreq))
    if cutting.n_times < 2:
        raise PainnetError(
            f"a window holds fewer than 2 samples at {sfreq:g} Hz. Give its length in seconds."
        )
    place = _at_markers if config.events else _fixed
    length = cutting.n_times / timeline.ratio
    slack = 0.5 * max(1, float(1 / timeline.ratio))
    bad = np.array([(m.onset, m.onset + m.duration) for m in signal.markers if is_bad(m)])
    bad = np.rint(bad.reshape(-1, 2) * signal.sfreq)
    bad[:, 1] = np.maximum(bad[:, 1], bad[:, 0] + 1)

    for window in place(recording, signal, timeline, config, cutting):
        cutting.trials.append(window.trial)
        first, last = span_samples(window.span, signal)
        begins, ends = window.sample, window.sample + float(length)
        if begins < first - slack:
            cutting.remarks.drop("window", "starts before the recording")
        elif ends > min(last, signal.n_times) + slack:
            cutting.remarks.drop("window", "runs past the end")
        elif (start := timeline.locate(begins, cutting.n_times)) is None:
            cutting.remarks.drop("window", "crosses a boundary")
        elif np.any((bad[:, 0] < ends - 1e-6) & (bad[:, 1] > begins + 1e-6)):
            cutting.remarks.drop("window", "touches a BAD annotation")
        else:
            cutting.windows.append(window)
            cutting.starts.append(start)
    return cutting


def _trial(recording: Recording, span: Span, number: int) -> tuple[str, ...]:
    return (recording.name, str(number)) if span.trial is None else (span.trial,)


def _fixed(
    recording: Recording, signal: Signal, timeline: Timeline, config: WindowsConfig, cut: Cutting
) -> Iterator[Window]:
    step = max(1, round(cut.n_times * (1 - config.overlap)))
    number = 0
    for span in recording.spans:
        if span.label is None:
            raise PainnetError("it has no label. Give it one, or set windows.events.")
        first, last = span_samples(span, signal)
        asked, held = (
            max(0, (round((stop - first) * timeline.ratio) - cut.n_times) // step + 1)
            for stop in (last, min(last, signal.n_times))
        )
        cut.remarks.drop("window", "runs past the end", max(asked, 1) - held)
        for index in range(held):
            sample = first + float(index * step / timeline.ratio)
            yield Window(sample, span.label, _trial(recording, span, number), span)
            number += 1


def _at_markers(
    recording: Recording, signal: Signal, timeline: Timeline, config: WindowsConfig, cut: Cutting
) -> Iterator[Window]:
    markers = sorted([*signal.markers, *trigger_markers(signal)], key=lambda marker: marker.onset)
    cut.markers.update(marker.name for marker in markers)
    sfreq = signal.sfreq * timeline.ratio
    shift = float(round(config.marker_span[0] * sfreq) / timeline.ratio)
    label_at: dict[int, str] = {}
    for marker in markers:
        sample = round(marker.onset * signal.sfreq)
        for label, names in (config.events or {}).items():
            wanted = any(matches(marker.name, name) for name in names)
            if wanted and label_at.setdefault(sample, label) != label:
                raise PainnetError(
                    f"the marker {marker.name!r} at {marker.onset:g} s is both "
                    f"{label_at[sample]} and {label}. Mend windows.events."
                )
    for number, (sample, label) in enumerate(label_at.items()):
        onset = sample / signal.sfreq
        for span in recording.spans:
            if span.start <= onset and (span.stop is None or onset < span.stop):
                yield Window(sample + shift, label, _trial(recording, span, number), span)
                break
