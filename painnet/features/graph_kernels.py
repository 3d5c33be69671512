"""The loops behind ``graphs.py``. They share a file because numba's cache watches only one."""

import numpy as np

from painnet.features.compiled import kernel

_REWIRINGS_PER_EDGE = 10
_EXCHANGES_PER_EDGE = 16
_LOUVAIN_STARTS = 8
_FAR = np.float32(1e30)


@kernel
def _draw(state: np.ndarray, n: int) -> tuple[int, int, bool]:
    """Two numbers below ``n`` and a coin, by SplitMix64. Threads share no state this way."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    first = ((z >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32)
    second = ((z & np.uint64(0xFFFFFFFF)) * np.uint64(n)) >> np.uint64(32)
    return first, second, bool(z & np.uint64(1))


@kernel
def _shuffle(values: np.ndarray, state: np.ndarray) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = _draw(state, last + 1)[0]
        values[last], values[other] = values[other], values[last]


@kernel
def _edges(graph: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n = len(graph)
    ends, weights, count = np.empty((n * n // 2, 2), np.uint32), np.empty(n * n // 2), 0
    for i in range(n):
        for j in range(i):
            if graph[i, j] > 0:
                ends[count, 0], ends[count, 1], weights[count] = i, j, graph[i, j]
                count += 1
    return ends[:count], weights[:count]


@kernel
def _rewire(ends: np.ndarray, n: int, state: np.ndarray) -> None:
    """Maslov and Sneppen's swaps: a–b and c–d become a–d and c–b, so every degree stays."""
    if len(ends) == n * (n - 1) // 2:
        return
    taken = np.zeros((n, n), np.bool_)
    for i in range(n):
        taken[i, i] = True
    for e in range(len(ends)):
        taken[ends[e, 0], ends[e, 1]] = taken[ends[e, 1], ends[e, 0]] = True
    for _ in range(_REWIRINGS_PER_EDGE * len(ends)):
        e, f, flip = _draw(state, len(ends))
        a, b, c, d = ends[e, 0], ends[e, 1], ends[f, int(flip)], ends[f, 1 - int(flip)]
        if not (taken[a, d] | taken[c, b]):
            taken[a, b] = taken[b, a] = taken[c, d] = taken[d, c] = False
            taken[a, d] = taken[d, a] = taken[c, b] = taken[b, c] = True
            ends[e, 1], ends[f, 0], ends[f, 1] = d, c, b


@kernel
def _deal_weights(
    ends: np.ndarray, weights: np.ndarray, strengths: np.ndarray, state: np.ndarray
) -> None:
    """Shuffle the weights, then exchange pairs of them wherever that restores the strengths."""
    _shuffle(weights, state)
    excess = -strengths
    for e in range(len(ends)):
        excess[ends[e, 0]] += weights[e]
        excess[ends[e, 1]] += weights[e]
    for _ in range(_EXCHANGES_PER_EDGE * len(ends)):
        e, f, _flip = _draw(state, len(ends))
        a, b, c, d = ends[e, 0], ends[e, 1], ends[f, 0], ends[f, 1]
        gain = weights[f] - weights[e]
        n_shared = (a == c) | (a == d) | (b == c) | (b == d)
        if gain * (excess[a] + excess[b] - excess[c] - excess[d] + gain * (2 - n_shared)) < 0:
            weights[e], weights[f] = weights[f], weights[e]
            excess[a] += gain
            excess[b] += gain
            excess[c] -= gain
            excess[d] -= gain


@kernel
def _next_null(
    ends: np.ndarray, weights: np.ndarray, strengths: np.ndarray, state: np.ndarray
) -> None:
    if len(ends) > 1:
        _rewire(ends, len(strengths), state)
        if weights.min() < weights.max():
            _deal_weights(ends, weights, strengths, state)


@kernel
def fill_nulls(graph: np.ndarray, out: np.ndarray, seed: int) -> None:
    ends, weights = _edges(graph)
    strengths, state = graph.sum(axis=1), np.full(1, seed, np.uint64)
    for null in out:
        _next_null(ends, weights, strengths, state)
        for e in range(len(ends)):
            null[ends[e, 0], ends[e, 1]] = null[ends[e, 1], ends[e, 0]] = weights[e]


@kernel
def _paths(ends: np.ndarray, weights: np.ndarray, n: int) -> tuple[float, float]:
    """Mean distance between connected nodes, and global efficiency. A length is 1 / weight."""
    width = (n + 31) // 32 * 32  # whole vector registers
    distances, via = np.full((n, width), _FAR), np.empty(width, np.float32)
    for e in range(len(ends)):
        distances[ends[e, 0], ends[e, 1]] = distances[ends[e, 1], ends[e, 0]] = 1 / weights[e]
    for k in range(n):
        for j in range(width):
            via[j] = distances[k, j]
        for i in range(n):
            to_k = via[i]
            for j in range(width):
                distances[i, j] = min(distances[i, j], to_k + via[j])
    total = inverse = count = 0.0
    for i in range(n):
        for j in range(i):
            if distances[i, j] < _FAR:
                total += distances[i, j]
                inverse += 1 / distances[i, j]
                count += 1
    return total / max(count, 1), inverse / (n * (n - 1) / 2)


@kernel
def _clustering(ends: np.ndarray, weights: np.ndarray, n: int) -> float:
    """The mean over nodes of Onnela's coefficient, which for weights of 1 is the binary one."""
    width = (n + 31) // 32 * 32
    roots, degrees, triangles = np.zeros((n, width), np.float32), np.zeros(n), np.zeros(n)
    for e in range(len(ends)):
        root = np.float32(1) if weights[e] == 1 else np.float32(weights[e]) ** np.float32(1 / 3)
        roots[ends[e, 0], ends[e, 1]] = roots[ends[e, 1], ends[e, 0]] = root
    for e in range(len(ends)):
        a, b, shared = ends[e, 0], ends[e, 1], np.float32(0)
        for k in range(width):
            shared += roots[a, k] * roots[b, k]
        for node in (a, b):
            triangles[node] += roots[a, b] * shared
            degrees[node] += 1
    total = 0.0
    for node in range(n):
        total += triangles[node] / max(degrees[node] * (degrees[node] - 1), 1)
    return total / n


@kernel
def _move_groups(
    gains: np.ndarray, groups: np.ndarray, modules: np.ndarray, order: np.ndarray
) -> bool:
    """Move each group of nodes to the module where it adds most, until none moves."""
    n = len(gains)
    between, pull, home = np.zeros((n, n)), np.empty(n), np.full(n, -1)
    for i in range(n):
        home[groups[i]] = modules[i]
        for j in range(n):
            if groups[i] != groups[j]:
                between[groups[i], groups[j]] += gains[i, j]
    moved, settled = False, False
    while not settled:
        settled = True
        for group in order:
            if home[group] < 0:
                continue
            pull[:] = 0
            for other in range(n):
                if home[other] >= 0:
                    pull[home[other]] += between[group, other]
            best = pull.argmax()
            if pull[best] > pull[home[group]] + 1e-12:
                home[group], moved, settled = best, True, False
    for i in range(n):
        modules[i] = home[groups[i]]
    return moved


@kernel
def find_modules(graph: np.ndarray, seed: int) -> tuple[float, np.ndarray]:
    """The best modularity of some runs of the Louvain method, and each node's module."""
    n, total = len(graph), graph.sum()
    best, best_modules = -1.0, np.arange(n)
    if total == 0:
        return 0.0, best_modules
    strengths, gains = graph.sum(axis=1), np.empty((n, n))
    for i in range(n):
        for j in range(n):
            gains[i, j] = (graph[i, j] - strengths[i] * strengths[j] / total) / total
    alone, order, state = np.arange(n), np.arange(n), np.full(1, seed, np.uint64)
    for _ in range(_LOUVAIN_STARTS):
        _shuffle(order, state)
        modules = np.arange(n)
        _move_groups(gains, alone, modules, order)
        while _move_groups(gains, modules.copy(), modules, order):
            _move_groups(gains, alone, modules, order)
        modularity = 0.0
        for i in range(n):
            for j in range(n):
                modularity += gains[i, j] if modules[i] == modules[j] else 0.0
        if modularity > best + 1e-12:
            best, best_modules = modularity, modules
    return best, best_modules


@kernel
def fill_measures(graphs: np.ndarray, out: np.ndarray, n_null: int, seed: int) -> None:
    n = graphs.shape[1]
    for number in range(len(graphs)):
        graph, row = graphs[number], out[number]
        ends, weights = _edges(graph)
        strengths, state = graph.sum(axis=1), np.full(1, seed, np.uint64)
        length, efficiency = _paths(ends, weights, n)
        clustering = _clustering(ends, weights, n)
        modularity, modules = find_modules(graph, seed)
        null_length = null_clustering = 0.0
        for _ in range(n_null):
            _next_null(ends, weights, strengths, state)
            null_length += _paths(ends, weights, n)[0] / n_null
            null_clustering += _clustering(ends, weights, n) / n_null
        row[0] = length / null_length if null_length > 0 else 1.0
        row[1] = clustering / null_clustering if null_clustering > 0 else 1.0
        row[2] = row[1] / row[0] if row[0] > 0 else 1.0
        row[3], row[4] = modularity, strengths.sum() / n
        row[5], row[6], row[7] = length, clustering, efficiency
        used = np.zeros(n)
        for module in modules:
            used[module] = 1
        row[8] = used.sum()


@kernel
def fill_bottlenecks(graphs: np.ndarray, out: np.ndarray) -> None:
    """The weakest link of the strongest spanning tree, by Prim's method."""
    n = graphs.shape[1]
    for number in range(len(graphs)):
        reach, node, weakest = np.zeros(n), 0, np.inf
        for _ in range(n - 1):
            reach[node] = -1
            for other in range(n):
                if reach[other] >= 0:
                    reach[other] = max(reach[other], graphs[number, node, other])
            node = int(reach.argmax())
            if reach[node] > 0:  # a flat channel has no link, and asks for none
                weakest = min(weakest, reach[node])
        out[number] = weakest
