from itertools import combinations

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from painnet.models import build_network
from painnet.models.networks.kcs_fcnet import KernelCrossSpectrum
from tests.support import CHANNELS


def equation_4(signals, factor):
    """The paper's Gaussian kernel for one (channel, time) array, pair by pair."""
    distances = torch.stack([(a - b).norm() for a, b in combinations(signals, 2)])
    sigma = factor * distances.quantile(0.5)
    return torch.exp(-(distances**2) / (2 * sigma**2))


@pytest.mark.parametrize("n_channels", [3, 4, 6, 9])
def test_the_kernel_matches_the_papers_equation_in_value_and_gradient(n_channels):
    torch.manual_seed(n_channels)
    layer = KernelCrossSpectrum().double()
    layer.log_bandwidth.data.fill_(0.3)
    signals = (torch.randn(2, 3, n_channels, 40).double() + 5).requires_grad_()
    factor = layer.log_bandwidth.exp()
    plain = torch.stack([torch.stack([equation_4(x, factor) for x in each]) for each in signals])
    ours = layer(signals)
    torch.testing.assert_close(ours, plain)
    weights, inputs = torch.randn_like(plain), [signals, layer.log_bandwidth]
    gradients = [torch.autograd.grad(result, inputs, weights) for result in (ours, plain)]
    torch.testing.assert_close(*gradients)


@given(seed=st.integers(0, 999), gain=st.floats(0.01, 100), offset=st.floats(-10, 10))
def test_the_kernel_is_bounded_and_ignores_a_common_gain_and_offset(seed, gain, offset):
    signals = torch.randn(6, 50, generator=torch.Generator().manual_seed(seed))
    similarity = KernelCrossSpectrum()(signals)
    assert 0 <= similarity.min() <= similarity.max() <= 1
    assert similarity.median().item() == pytest.approx(torch.e**-0.5)
    moved = KernelCrossSpectrum()(gain * signals + offset)
    torch.testing.assert_close(moved, similarity, atol=1e-3, rtol=0)


def test_layers_follow_the_papers_table():
    network = build_network("kcs_fcnet", CHANNELS, 256, 768, 2, n_filters=8)
    with torch.no_grad():
        for parameter in network.parameters():
            parameter.mul_(100)
    filters, dense = network.temporal, network.classifier[-1]
    assert (filters.weight.shape, filters.bias, dense.weight.shape) == (
        (8, 1, 1, 64),
        None,
        (2, 10),
    )
    torch.testing.assert_close(filters.weight.flatten(1).norm(dim=1), torch.full((8,), 2.0))
    torch.testing.assert_close(dense.weight.norm(dim=1), torch.full((2,), 0.5))
