"""Build a cohort from a study, one recording at a time."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from painnet.config import Config
from painnet.data.channel_choice import choose_channels
from painnet.data.classes import order_classes
from painnet.data.cohort import (
    COLUMNS,
    WINDOWS_FILE,
    Cohort,
    Preparation,
    map_windows,
    save_description,
)
from painnet.data.planning import (
    Plan,
    common_rate,
    describe_failure,
    plan_recording,
    refuse_copies,
    refuse_failures,
)
from painnet.data.preprocess import preprocess
from painnet.data.recording import Remarks, Study
from painnet.data.tables import typed_column
from painnet.errors import PainnetError, counted, listing
from painnet.terminal import tracked
from painnet.text import fold


def build_cohort(study: Study, config: Config, folder: Path, *, progress: bool) -> None:
    """Write the cohort's files into ``folder``."""
    planned = (plan_recording(recording, config) for recording in study.recordings)
    outcomes = list(tracked(planned, len(study.recordings), "Checking recordings", show=progress))
    refuse_failures([outcome for outcome in outcomes if isinstance(outcome, str)])
    plans = [outcome for outcome in outcomes if isinstance(outcome, Plan)]
    sfreq = common_rate(plans, config)
    refuse_copies(plans)
    classes = _choose_classes(study, plans, config)
    remarks = {"": study.remarks} | {plan.recording.name: plan.remarks for plan in plans}
    _require_every_class(classes, _planned_labels(plans), plans, remarks, config)
    for plan in plans:
        if not plan.cutting.windows:
            plan.remarks.drop("recording", "gives no window")
    plans = [plan for plan in plans if plan.cutting.windows]
    maps = {plan.recording.name: plan.channels for plan in plans}
    ch_names, left_out, notes = choose_channels(maps, config.data)
    study.remarks.notes += notes

    n_times = plans[0].cutting.n_times
    fingerprint = hashlib.sha256(repr((ch_names, sfreq, classes)).encode())
    trials: dict[str, dict[tuple[str, ...], int]] = defaultdict(dict)
    rows: list[dict[str, Any]] = []
    failures = []
    with (folder / WINDOWS_FILE).open("wb") as file:
        for plan in tracked(plans, len(plans), "Preparing recordings", show=progress):
            try:
                processed = preprocess(plan, ch_names, config)
            except Exception as error:  # readers of damaged files raise anything at all
                failures.append(describe_failure(plan.recording, error))
                continue
            plan.remarks.add(processed.remarks)
            fingerprint.update(b"" if study.simulated else processed.digest.encode())
            for index in processed.kept:
                start = plan.cutting.starts[index]
                file.write(processed.signal[:, start : start + n_times].astype("<f4").tobytes())
            rows += _rows(plan, processed.kept, trials[plan.recording.subject])
    refuse_failures(failures)
    _require_every_class(classes, {row["label"] for row in rows}, plans, remarks, config)

    table = pd.DataFrame(rows)
    for column in table.columns.difference(COLUMNS):
        table[column] = typed_column(table[column].fillna("").tolist())
    fingerprint.update(table[list(COLUMNS)].to_csv(lineterminator="\n").encode())
    fingerprint.update(repr(config.data.simulation if study.simulated else "").encode())
    cohort = Cohort(
        map_windows(folder / WINDOWS_FILE, (len(table), len(ch_names), n_times)),
        table,
        ch_names,
        sfreq,
        classes,
        simulated=study.simulated,
        fingerprint=fingerprint.hexdigest()[:32],
        preparation=_preparation(remarks, left_out),
    )
    save_description(cohort, folder)


def _planned_labels(plans: Sequence[Plan]) -> set[str]:
    return {window.label for plan in plans for window in plan.cutting.windows}


def _choose_classes(study: Study, plans: Sequence[Plan], config: Config) -> list[str]:
    """The classes in order. Windows of any other class leave the plans."""
    listed = {span.label for plan in plans for span in plan.recording.spans if span.label}
    known = list(
        config.windows.events or study.classes or order_classes(listed | _planned_labels(plans))
    )
    if not config.data.classes:
        return known
    spelling = {fold(label): label for label in known}
    if unknown := [label for label in config.data.classes if fold(label) not in spelling]:
        raise PainnetError(
            f"data.classes asks for {listing(unknown)}, but the classes are {listing(known)}."
        )
    classes = list(dict.fromkeys(spelling[fold(label)] for label in config.data.classes))
    for plan in plans:
        cutting = plan.cutting
        wanted = [index for index, window in enumerate(cutting.windows) if window.label in classes]
        plan.remarks.drop("window", "not in data.classes", len(cutting.windows) - len(wanted))
        cutting.windows = [cutting.windows[index] for index in wanted]
        cutting.starts = [cutting.starts[index] for index in wanted]
    return classes


def _require_every_class(
    classes: Sequence[str],
    present: set[str],
    plans: Sequence[Plan],
    remarks: Mapping[str, Remarks],
    config: Config,
) -> None:
    empty = [label for label in classes if label not in present]
    if present and not empty:
        return
    lines = [f"No window has the class {listing(empty)}." if present else "There is no window."]
    dropped = sum((each.dropped for each in remarks.values()), Counter[tuple[str, str]]())
    lines += [f"Dropped {counted(n, what)}: {reason}." for (what, reason), n in dropped.items()]
    if config.windows.events:
        markers = sum((plan.cutting.markers for plan in plans), Counter[str]())
        found = listing((f"{name!r} ({n})" for name, n in markers.most_common()), 40)
        lines.append(f"The markers in the recordings are: {found}. Check windows.events.")
    else:
        lines.append("Check the settings under windows against the length of the recordings.")
    raise PainnetError("\n".join(lines))


def _rows(plan: Plan, kept: Sequence[int], numbers: dict[tuple[str, ...], int]) -> list[dict]:
    """Table rows for the kept windows. ``numbers`` counts the trials of this subject."""
    for trial in plan.cutting.trials:
        numbers.setdefault(trial, len(numbers))
    rows = []
    for window in (plan.cutting.windows[index] for index in kept):
        onset = round(window.sample / plan.sfreq, 9)
        values = plan.recording.subject, plan.recording.name, numbers[window.trial], onset
        rows.append(dict(zip(COLUMNS, (*values, window.label), strict=True)) | window.span.details)
    return rows


def _preparation(remarks: Mapping[str, Remarks], left_out: dict[str, str]) -> Preparation:
    """Say each thing once, with the recordings that it concerns."""
    concerned: dict[str, list[str]] = defaultdict(list)
    dropped = []
    for name, each in remarks.items():
        for note in dict.fromkeys(each.notes):
            concerned[note] += [name] if name else []
        for (what, reason), count in each.dropped.items():
            dropped.append({"recording": name, "what": what, "reason": reason, "count": count})
    notes = [
        f"{note} ({listing(names, 4)})." if names else f"{note}."
        for note, names in concerned.items()
    ]
    return Preparation(left_out, dropped, notes)
