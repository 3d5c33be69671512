import bct
import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from painnet import PainnetError, features


@pytest.fixture(params=["binary", "weighted"])
def graph(eeg, request):
    weights = features.wpli(eeg[:, :2500], 250, (4, 8))
    return features.binarize(weights) if request.param == "binary" else weights


def by_bct(graph):
    distances = bct.distance_wei(bct.invert(graph))[0]
    return bct.charpath(distances, include_infinite=False)[0], bct.clustering_coef_wu(graph).mean()


def measures(graph, **options):
    return dict(
        zip(features.GRAPH_MEASURES, features.graph_measures(graph, **options), strict=True)
    )


def test_the_raw_measures_are_bctpys(graph):
    ours, modules = measures(graph), features.modules(graph)
    assert (ours["raw_path_length"], ours["raw_clustering"]) == pytest.approx(by_bct(graph), 1e-5)
    assert ours["efficiency"] == pytest.approx(bct.efficiency_wei(graph), 1e-5)
    assert ours["strength"] == pytest.approx(bct.strengths_und(graph).mean())
    assert ours["modularity"] == pytest.approx(bct.modularity_und(graph, kci=modules + 1)[1])
    assert (
        ours["modularity"] > max(bct.community_louvain(graph, seed=k)[1] for k in range(10)) - 0.01
    )
    assert ours["n_modules"] == len(set(modules))


def test_null_graphs_keep_degrees_weights_and_strengths(graph):
    nulls = features.null_graphs(graph, 20)
    for null in nulls:
        np.testing.assert_array_equal((null > 0).sum(axis=0), (graph > 0).sum(axis=0))
        np.testing.assert_array_equal(np.sort(null, axis=None), np.sort(graph, axis=None))
        np.testing.assert_allclose(null.sum(axis=0), graph.sum(axis=0), rtol=0.1)
        assert (null != graph).sum() > 0.4 * (graph > 0).sum()
    ours = measures(graph, n_null=20)
    expected = np.array(by_bct(graph)) / np.mean([*map(by_bct, nulls)], axis=0)
    assert (ours["path_length"], ours["clustering"]) == pytest.approx(expected, 1e-5)
    assert ours["small_worldness"] == pytest.approx(expected[1] / expected[0], 1e-5)


def test_normalised_measures_are_near_those_from_bctpys_nulls(graph):
    if set(graph.flat) == {0, 1}:
        nulls = [bct.randmio_und(graph, 5, seed=k)[0] for k in range(60)]
    else:
        with np.errstate(all="ignore"):
            nulls = [bct.null_model_und_sign(graph, 0, seed=k)[0] for k in range(30)]
    length, clustering = np.array(by_bct(graph)) / np.mean([*map(by_bct, nulls)], axis=0)
    ours = measures(graph)
    assert ours["path_length"] == pytest.approx(length, rel=0.05)
    assert ours["clustering"] == pytest.approx(clustering, rel=0.1)


def test_the_threshold_is_the_lowest_density_that_connects(eeg):
    weights = features.wpli(eeg, 250, (8, 13))
    binary = features.binarize(weights)
    density = binary.sum() / (19 * 18)
    np.testing.assert_array_equal(binary, features.binarize(weights, density))
    np.testing.assert_array_equal(binary, bct.threshold_proportional(weights, density) > 0)
    assert connected_components(binary)[0] == 1
    assert connected_components(features.binarize(weights, density - 1 / 171))[0] == 2


def test_negative_missing_and_lone_links_stay_finite():
    signed = np.corrcoef(np.random.default_rng(0).standard_normal((8, 20)))
    lone = np.zeros((8, 8))
    lone[0, 1] = lone[1, 0] = 1
    values = features.graph_measures([signed, np.abs(signed), 0 * signed, lone, np.ones((8, 8))])
    assert np.isfinite(values).all()
    np.testing.assert_array_equal(values[0], values[1])
    with pytest.raises(PainnetError, match="both directions"):
        features.graph_measures(np.triu(signed))
