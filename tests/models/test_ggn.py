import mne
import numpy as np
import pytest
import torch
from scipy.spatial.distance import pdist, squareform

from painnet import PainnetWarning
from painnet.models import build_network
from painnet.models.networks.graph_generator import GraphGenerator
from painnet.models.networks.graph_prior import GraphPrior
from tests.support import CHANNELS, noise


def test_the_prior_is_half_closeness_and_half_correlation():
    places = mne.channels.make_standard_montage("colin27_1020").get_positions()["ch_pos"]
    distances = pdist([places[name] for name in CHANNELS])
    closeness = np.exp(-(squareform(distances) ** 2) / (2 * np.median(distances) ** 2))
    windows = np.stack([noise(0), noise(1)])
    windows[0, 1] = -windows[0, 0]
    expected = [0.5 * closeness + 0.5 * np.abs(np.corrcoef(window)) for window in windows]
    prior = GraphPrior(CHANNELS)(torch.tensor(windows).float())
    np.testing.assert_allclose(prior, expected, atol=1e-5)


def test_unplaced_channels_are_named_and_use_correlation_alone():
    with pytest.warns(PainnetWarning, match="X1, X2"):
        prior = GraphPrior(["C3", "Cz", "C4", "X1", "X2"])
    graph = prior(torch.tensor(noise(0)[None]).float())[0]
    np.testing.assert_allclose(graph[3:], np.abs(np.corrcoef(noise(0)))[3:], atol=1e-5)


def test_each_window_has_its_own_symmetric_graph():
    torch.manual_seed(0)
    network, windows = build_network("ggn", CHANNELS, 100, 400, 2), torch.randn(2, 5, 400)
    assert not torch.equal(network.graph(windows), network.graph(windows))
    graphs = network.eval().graph(windows)
    assert not torch.equal(graphs[0], graphs[1])
    assert torch.equal(graphs, graphs.mT)
    assert 0 <= graphs.min() <= graphs.max() <= 1


def test_the_graph_of_evaluation_is_the_mean_of_the_draws():
    torch.manual_seed(0)
    generator = GraphGenerator(8, n_components=1, n_latent=4, temperature=0.01)
    generator.deviations.bias.data.fill_(-50)
    nodes, prior = 3 * torch.randn(1, 5, 8), torch.rand(1, 5, 5)
    draws = generator(nodes.expand(5000, -1, -1), prior.expand(5000, -1, -1))
    torch.testing.assert_close(draws.mean(0), generator.eval()(nodes, prior)[0], atol=0.03, rtol=0)
