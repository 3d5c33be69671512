"""Scores for each subject, and over subjects. What is undefined is None, never 0."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import bootstrap, rankdata

from painnet.data.classes import natural_key

METRICS = (
    *("balanced_accuracy", "accuracy", "auc", "kappa"),
    *("f1", "precision", "sensitivity", "specificity", "brier"),
)
_BOOTSTRAP_DRAWS = 10_000


def score(predictions: pd.DataFrame, classes: Sequence[str]) -> dict[str, float | None]:
    """Every metric for rows with ``label``, ``predicted`` and ``p_<class>``.

    With two classes the second is positive. With more, each class that is present is scored
    against the rest, and the scores are averaged.
    """
    index = pd.Index(classes)
    truth, guess = (index.get_indexer(predictions[column]) for column in ("label", "predicted"))
    n_classes, total = len(classes), len(truth)
    confusion = np.bincount(truth * n_classes + guess, minlength=n_classes**2).reshape(
        n_classes, -1
    )
    hits, support, called = confusion.diagonal(), confusion.sum(axis=1), confusion.sum(axis=0)
    present = np.flatnonzero(support)
    scored = [1] if n_classes == 2 else present.tolist()
    with_cases = [k for k in scored if support[k]]
    with_others = [k for k in scored if support[k] < total]
    accuracy, by_luck = hits.sum() / total, support @ called / total**2

    def mean(values: Any) -> float | None:
        return float(np.mean(values)) if len(values) else None

    def auc(k: int) -> float:
        """By ranks: scikit-learn's checks would take longer than a classical model's fit."""
        ranks = rankdata(predictions[f"p_{classes[k]}"].to_numpy())
        return (ranks[truth == k].mean() - (support[k] + 1) / 2) / (total - support[k])

    probabilities = predictions[[f"p_{name}" for name in classes]].to_numpy()
    errors = ((probabilities - np.eye(n_classes)[truth]) ** 2).sum(axis=1)
    return {
        "balanced_accuracy": mean(hits[present] / support[present]),
        "accuracy": float(accuracy),
        "auc": mean([auc(k) for k in with_cases if k in with_others]),
        "kappa": float((accuracy - by_luck) / (1 - by_luck)) if len(present) > 1 else None,
        "f1": mean([2 * hits[k] / (support[k] + called[k]) for k in with_cases]),
        # Never calling a class that is there scores 0: leaving it out would flatter the mean.
        "precision": mean([hits[k] / max(called[k], 1) for k in with_cases]),
        "sensitivity": mean([hits[k] / support[k] for k in with_cases]),
        "specificity": mean(
            [1 - (called[k] - hits[k]) / (total - support[k]) for k in with_others]
        ),
        "brier": float(errors.mean() / (2 if n_classes == 2 else 1)),
    }


def summarise_metric(predictions: pd.DataFrame, classes: Sequence[str], name: str) -> float:
    """The mean over subjects; or the pooled value, where some lack a class."""
    groups = [rows for _, rows in predictions.groupby("subject")]
    if any(rows["label"].nunique() < len(classes) for rows in groups):
        groups = [predictions]
    return float(np.mean([score(rows, classes)[name] or 0.0 for rows in groups]))


def over_subjects(values: Sequence[float], seed: int) -> dict[str, Any]:
    """The mean, deviation and 95% bootstrap interval of one value a subject."""
    interval = None
    if len(values) > 1:
        rng = np.random.default_rng(seed)
        draws = bootstrap(
            (values,), np.mean, n_resamples=_BOOTSTRAP_DRAWS, method="percentile", rng=rng
        )
        interval = [float(end) for end in draws.confidence_interval]
    return {
        "mean": float(np.mean(values)) if values else None,
        "std": float(np.std(values, ddof=1)) if len(values) > 1 else None,
        "ci": interval,
        "n_subjects": len(values),
    }


def summarise(
    predictions: pd.DataFrame, classes: Sequence[str], seed: int = 0, names: Sequence[str] = METRICS
) -> dict[str, Any]:
    """Score each subject, then average: a subject with more windows counts no more."""
    groups = dict(iter(predictions.groupby("subject")))
    subjects: dict[str, dict[str, Any]] = {
        subject: {
            "n_windows": len(groups[subject]),
            "n_classes": int(groups[subject]["label"].nunique()),
            **score(groups[subject], classes),
        }
        for subject in sorted(groups, key=natural_key)
    }
    pooled = score(predictions, classes)
    metrics = {}
    for name in names:
        values = [scores[name] for scores in subjects.values() if scores[name] is not None]
        metrics[name] = over_subjects(values, seed) | {"pooled": pooled[name]}
    shares = predictions["label"].value_counts(normalize=True)
    return {
        "classes": list(classes),
        "positive_class": classes[1] if len(classes) == 2 else None,
        "n_subjects": len(subjects),
        "chance": {
            "balanced_accuracy": 1 / len(classes),
            "accuracy": float(shares.max()),
            "auc": 0.5,
            "kappa": 0.0,
        },
        "metrics": metrics,
        "subjects": subjects,
    }
