"""The headline score, and whether it beats chance. The subject is the unit."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

N_DRAWS = 10_000
_DRAWS_AT_ONCE = 500
# Subject i helps to classify j just as j helps to classify i, so each pair's luck counts twice, and
# shuffling fixed predictions finds too narrow a spread. ``docs/statistics.md`` has the error rates.
CROSS_VALIDATION_WIDENING = 1.2


def subject_confusions(predictions: pd.DataFrame, classes: Sequence[str]) -> np.ndarray:
    """(subject, true class, predicted class), as shares of a row. An absent class's row is NaN."""
    subjects, index = pd.factorize(predictions["subject"], sort=True)[0], pd.Index(classes)
    counts = np.zeros((subjects.max() + 1, len(classes), len(classes)))
    truth, guess = (index.get_indexer(predictions[column]) for column in ("label", "predicted"))
    np.add.at(counts, (subjects, truth, guess), 1)
    with np.errstate(invalid="ignore"):
        return counts / counts.sum(axis=2, keepdims=True)


def _balanced(recalls: np.ndarray) -> np.ndarray:
    """(..., subject, class) -> the mean over classes of the mean over those who have the class."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(np.nanmean(recalls, axis=-2), axis=-1)


def _relabelled(confusions: np.ndarray, between: bool, rng: np.random.Generator) -> np.ndarray:
    """Recalls under shuffled labels: (draw, subject, class)."""
    present = ~np.isnan(confusions[..., 0])
    n_subjects, n_classes = present.shape
    if between:
        shuffled = rng.random((_DRAWS_AT_ONCE, n_subjects)).argsort(axis=1)
        return np.where(present[shuffled], np.nansum(confusions, axis=1), np.nan)
    # Each subject's present classes, in a random order, take the places of those classes.
    order = (rng.random((_DRAWS_AT_ONCE, *present.shape)) + ~present).argsort(axis=2)
    sources = order[:, np.arange(n_subjects)[:, None], present.cumsum(axis=1) - 1]
    return np.where(
        present, confusions[np.arange(n_subjects)[:, None], sources, range(n_classes)], np.nan
    )


def against_chance(
    predictions: pd.DataFrame, classes: Sequence[str], seed: int = 0, *, cross_validated: bool
) -> dict[str, Any]:
    """Balanced accuracy with its bootstrap interval, and a one-sided permutation test.

    ``cross_validated`` says that the subjects served to train each other's models.
    """
    confusions, rng = subject_confusions(predictions, classes), np.random.default_rng(seed)
    recalls, rounds = confusions.diagonal(axis1=1, axis2=2), range(N_DRAWS // _DRAWS_AT_ONCE)
    observed, present = float(_balanced(recalls)), ~np.isnan(recalls)
    between = bool((present.sum(axis=1) == 1).all())
    null = np.concatenate([_balanced(_relabelled(confusions, between, rng)) for _ in rounds])
    widening = CROSS_VALIDATION_WIDENING if cross_validated else 1.0
    null = null.mean() + widening * (null - null.mean())
    n_beyond = int((null >= observed - 1e-12).sum())
    shape = (_DRAWS_AT_ONCE, len(recalls))
    draws = np.concatenate([_balanced(recalls[rng.integers(shape[1], size=shape)]) for _ in rounds])
    return {
        "balanced_accuracy": observed,
        "ci": np.quantile(draws, [0.025, 0.975]).tolist() if len(recalls) > 1 else None,
        "chance": 1 / len(classes),
        "p": (n_beyond + 1) / (N_DRAWS + 1),
        "permuted": "the labels between subjects" if between else "the classes within each subject",
        "n_permutations": N_DRAWS,
        "widening": widening,
    }
