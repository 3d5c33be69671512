"""What a pipeline's first step makes of each window, computed once for a cohort.

Such a step fits nothing and sees one window at a time, so folds can share it without a leak.
"""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from painnet.data.cache import code_digest, file_stamp
from painnet.data.cohort import Cohort
from painnet.data.scaling import chunks
from painnet.errors import PainnetError
from painnet.storage import cache_root, claimed, new_folder, read_json, write_json
from painnet.terminal import tracked


def shared_features(step: Any, cohort: Cohort, *, progress: bool = False) -> np.ndarray:
    """``step.transform`` of every window, mapped from the cache."""
    folder = cache_root() / "features" / _key(step, cohort)
    with suppress(PainnetError, OSError, ValueError, KeyError):
        return _open(folder)
    with claimed(folder):
        with suppress(PainnetError, OSError, ValueError, KeyError):
            return _open(folder)  # another process made it while we waited
        shutil.rmtree(folder, ignore_errors=True)
        with new_folder(folder) as scratch, (scratch / "values").open("wb") as file:
            for values in _transformed(step, cohort, progress):
                file.write(np.ascontiguousarray(values).data)
            layout = {"dtype": values.dtype.str, "shape": [len(cohort), *values.shape[1:]]}
            file.flush()
            write_json(scratch / "layout.json", layout)
    return _open(folder)


def _open(folder: Path) -> np.ndarray:
    layout = read_json(folder / "layout.json")
    return np.memmap(folder / "values", layout["dtype"], "r", shape=tuple(layout["shape"]))


def _transformed(step: Any, cohort: Cohort, progress: bool) -> Iterator[np.ndarray]:
    # Each run of one subject's windows, so that a person's baseline is read once.
    subjects = cohort.table["subject"].to_numpy()
    runs = np.split(np.arange(len(cohort)), np.flatnonzero(subjects[1:] != subjects[:-1]) + 1)
    for rows in tracked(runs, len(runs), "Computing features", show=progress):
        own = step
        if getattr(step, "needs_baseline", False):
            own = step.for_person(cohort.windows[_baseline(cohort, subjects[rows[0]])])
        yield from map(own.transform, chunks(cohort.windows, rows))


def _baseline(cohort: Cohort, subject: str) -> np.ndarray:
    rows = np.flatnonzero((cohort.table["subject"] == subject).to_numpy() & (cohort.targets == 0))
    if not len(rows):
        raise PainnetError(
            f"{subject} has no window of {cohort.classes[0]}, from which the threshold would "
            "come. Set model.params.threshold=window."
        )
    return rows


def _key(step: Any, cohort: Cohort) -> str:
    key = hashlib.sha256(code_digest("features") + code_digest("models"))
    key.update(repr((type(step), step.get_params(), cohort.windows.shape)).encode())
    if path := cohort.windows_file:
        key.update(repr(file_stamp(path)).encode())
    else:
        for chunk in chunks(cohort.windows, np.arange(len(cohort))):
            key.update(np.ascontiguousarray(chunk).data)
    if getattr(step, "needs_baseline", False):
        key.update(repr((cohort.table["subject"].tolist(), cohort.targets.tolist())).encode())
    return key.hexdigest()[:24]
