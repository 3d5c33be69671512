"""Measures of undirected graphs, (..., node, node), as in Rubinov and Sporns (2010).

The diagonal is ignored, and a negative weight counts by its size.
"""

import numpy as np
from numpy.typing import ArrayLike

from painnet.config.validation import check_range
from painnet.errors import PainnetError
from painnet.features import graph_kernels
from painnet.features.compiled import over_rows

GRAPH_MEASURES = (
    *("path_length", "clustering", "small_worldness", "modularity", "strength"),
    *("raw_path_length", "raw_clustering", "efficiency", "n_modules"),
)


def _as_graphs(weights: ArrayLike) -> np.ndarray:
    graphs = np.abs(np.asarray(weights, dtype=np.float64), order="C")
    if graphs.ndim < 2 or not 2 <= graphs.shape[-1] == graphs.shape[-2]:
        raise PainnetError(f"A graph is a square matrix of two nodes or more, not {graphs.shape}.")
    nodes = np.arange(graphs.shape[-1])
    graphs[..., nodes, nodes] = 0
    mirrored = graphs.swapaxes(-1, -2)
    if not (np.isfinite(graphs).all() and np.allclose(graphs, mirrored, atol=1e-6)):
        raise PainnetError("A graph's weights must be finite, and the same in both directions.")
    return np.maximum(graphs, mirrored, order="C")


def binarize(weights: ArrayLike, density: float | None = None) -> np.ndarray:
    """Ones for the strongest links: this share of all pairs, or the fewest that connect the nodes.

    Equal links are kept together, and a link of weight 0 never is.
    """
    graphs = _as_graphs(weights)
    if density is None:
        weakest = over_rows(graph_kernels.fill_bottlenecks, graphs, (), n_axes=2)
    else:
        check_range("density", density, "[0, 1]")
        links = np.sort(graphs[..., *np.triu_indices(graphs.shape[-1], 1)])
        n_kept = round(density * links.shape[-1])
        weakest = links[..., -n_kept] if n_kept else np.array(np.inf)
    return ((graphs >= np.asarray(weakest)[..., None, None]) & (graphs > 0)).astype(np.float64)


def graph_measures(weights: ArrayLike, n_null: int = 100, seed: int = 0) -> np.ndarray:
    """(..., node, node) -> (..., 9), in the order of ``GRAPH_MEASURES``. Binary graphs too.

    ``path_length`` and ``clustering`` are divided by their means over ``null_graphs``, and are 1
    where those are 0. Paths count connected pairs only. A result depends on its own graph alone.
    """
    check_range("n_null", n_null, "[1, inf)")
    graphs = _as_graphs(weights)
    return over_rows(graph_kernels.fill_measures, graphs, (9,), n_null, seed, n_axes=2, heavy=True)


def null_graphs(weights: ArrayLike, n_null: int = 100, seed: int = 0) -> np.ndarray:
    """(node, node) -> (null, node, node): its degrees and weights, and nearly its strengths."""
    graph = _one_graph(weights)
    nulls = np.zeros((n_null, *graph.shape))
    graph_kernels.fill_nulls(graph, nulls, seed)
    return nulls


def modules(weights: ArrayLike, seed: int = 0) -> np.ndarray:
    """(node, node) -> each node's module, in the partition whose modularity is reported."""
    return np.unique(graph_kernels.find_modules(_one_graph(weights), seed)[1], return_inverse=True)[
        1
    ]


def _one_graph(weights: ArrayLike) -> np.ndarray:
    graph = _as_graphs(weights)
    if graph.ndim > 2:
        raise PainnetError(f"Expected one graph, not an array of the shape {graph.shape}.")
    return graph
