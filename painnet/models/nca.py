"""Iterative neighbourhood component analysis: rank features by weight, and choose how many."""

import numpy as np

from painnet.features.compiled import kernel

_PASSES = 5
_MOST_STEPS = 2000
_MOST_NEIGHBOURS = 256
_FIRST_STEP = 0.02


def nca_weights(
    values: np.ndarray, targets: np.ndarray, groups: np.ndarray, seed: int = 0
) -> np.ndarray:
    """One weight a column of standardised ``values`` (Yang, Wang and Zuo 2012), by SGD.

    It raises the chance that a row's neighbour, drawn from other ``groups`` by a softmax of
    Σ w² |difference|, has its class. A feature that tells only who the person is gains nothing.
    """
    rng = np.random.default_rng(seed)
    values = np.ascontiguousarray(values, dtype=np.float32)
    n_rows = len(values)
    pairs = values[rng.integers(n_rows, size=200)] - values[rng.integers(n_rows, size=200)]
    # With weights of 1, thousands of features give the nearest row all the chance, and no gradient.
    start = 1 / np.sqrt(max(float(np.abs(pairs).sum(axis=1).std()), 1.0))
    weights = np.full(values.shape[1], start, dtype=np.float32)
    n_steps = min(_PASSES * n_rows, _MOST_STEPS)
    evenly = 1 / np.bincount(targets)[targets]
    typical = 0.0
    for step, row in enumerate(rng.choice(n_rows, n_steps, p=evenly / evenly.sum())):
        others = np.flatnonzero(groups != groups[row])
        if len(others) > _MOST_NEIGHBOURS:
            others = rng.choice(others, _MOST_NEIGHBOURS, replace=False)
        gradient = nca_gradient(values, weights, row, others, targets[others] == targets[row])
        typical += (float(gradient @ gradient) / len(weights) - typical) / min(step + 1, 100)
        rate = _FIRST_STEP * (1 - step / n_steps) * start / max(np.sqrt(typical), 1e-12)
        weights += np.float32(rate) * gradient
        weights *= np.float32(start / np.sqrt(weights @ weights / len(weights)))
    return np.abs(weights)


@kernel
def nca_gradient(
    values: np.ndarray, weights: np.ndarray, row: int, others: np.ndarray, alike: np.ndarray
) -> np.ndarray:
    """Of the chance that ``row`` draws one of ``others`` that is ``alike``."""
    own, squares = values[row], weights * weights
    distances, gradient = np.empty(len(others)), np.zeros(len(own), np.float32)
    for j in range(len(others)):
        other, distance = values[others[j]], np.float32(0)
        for k in range(len(own)):
            distance += squares[k] * abs(own[k] - other[k])
        distances[j] = distance
    chances = np.exp(distances.min() - distances)
    chances /= chances.sum()
    success = (chances * alike).sum()
    for j in range(len(others)):
        other, pull = values[others[j]], np.float32(2 * chances[j] * (success - alike[j]))
        if abs(pull) > 1e-9:
            for k in range(len(own)):
                gradient[k] += pull * abs(own[k] - other[k])
    return gradient * weights


def errors_by_size(ranked: np.ndarray, targets: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """The balanced error of 1-nearest-neighbour (L1) with the first 1, 2, ... columns.

    A row's neighbour comes from the other ``folds``.
    """
    counts = np.bincount(targets)
    costs = 1 / (counts[targets] * np.count_nonzero(counts))
    columns = np.ascontiguousarray(ranked.T, dtype=np.float32)
    return _errors_by_size(columns, targets, folds, costs)


@kernel
def _errors_by_size(
    columns: np.ndarray, targets: np.ndarray, folds: np.ndarray, costs: np.ndarray
) -> np.ndarray:
    n_rows = columns.shape[1]
    errors, distances = np.zeros(len(columns)), np.empty(n_rows, np.float32)
    # Positive floats sort as their bits do, and a minimum of integers runs in vector registers.
    bits = distances.view(np.int32)
    for row in range(n_rows):
        for j in range(n_rows):
            distances[j] = 1e30 if folds[j] == folds[row] else 0.0
        for size in range(len(columns)):
            column, own = columns[size], columns[size, row]
            for j in range(n_rows):
                distances[j] += abs(column[j] - own)
            nearest = np.int64(2**63 - 1)
            for j in range(n_rows):
                nearest = min(nearest, (np.int64(bits[j]) << 32) | j)
            errors[size] += costs[row] if targets[nearest & 0xFFFFFFFF] != targets[row] else 0.0
    return errors
