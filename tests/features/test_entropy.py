import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from painnet import PainnetError, features
from tests.features import plain


@pytest.mark.parametrize(("order", "delay"), [(5, 4), (3, 1), (6, 2)])
def test_permutation_entropy_is_antropys(eeg, order, delay):
    untied = eeg + 1e-9 * np.arange(eeg.shape[1])  # its sort is not stable
    peer = [antropy.perm_entropy(x, order, delay, normalize=True) for x in untied]
    np.testing.assert_allclose(features.permutation_entropy(eeg, order, delay), peer, rtol=1e-9)


@pytest.mark.parametrize(("order", "n_times"), [(2, 1000), (3, 333), (2, 3750)])
def test_sample_entropy_is_antropys(eeg, order, n_times):
    windows = eeg[:6, :n_times]
    peer = [antropy.sample_entropy(x, order) for x in windows]
    np.testing.assert_allclose(features.sample_entropy(windows, order), peer, rtol=1e-9)


@given(st.integers(0, 999), st.integers(6, 200), st.integers(1, 4), st.floats(0.01, 2))
def test_sample_entropy_counts_every_pair_once(seed, n_times, order, r):
    x = np.random.default_rng(seed).standard_normal(n_times).round(1)
    assert features.sample_entropy(x, order, r) == pytest.approx(plain.sample_entropy(x, order, r))


def test_sample_entropy_without_a_match_is_the_log_of_the_pairs():
    assert features.sample_entropy(np.arange(12.0), r=0.01) == pytest.approx(np.log(45))


def test_higuchi_is_antropys(eeg):
    peer = [antropy.higuchi_fd(x) for x in eeg[:, :1003]]
    np.testing.assert_allclose(features.higuchi_dimension(eeg[:, :1003]), peer, rtol=1e-7)


ALONG_THE_LAST_AXIS = {
    features.permutation_entropy: 17,
    features.sample_entropy: 4,
    features.higuchi_dimension: 20,
    features.bwhpat: 69,
    features.local_binary_pattern: 9,
    features.time_statistics: 2,
    features.hjorth: 4,
    features.bwhpat_statistics: 20,
    features.wavelet_amplitudes: 112,
}


@pytest.mark.parametrize(("function", "least"), ALONG_THE_LAST_AXIS.items())
def test_any_shape_flat_rows_and_the_least_length(function, least, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    windows = np.random.default_rng(0).standard_normal((40, 3, 1000), dtype="float32")
    windows[0, 0], windows[0, 1], windows[0, 2] = 0, 4000.1, np.arange(1000) % 2
    values = function(windows)
    assert values.shape[:2] == (40, 3)
    assert np.isfinite(values).all()
    np.testing.assert_allclose(function(windows[-1, 2].tolist()), values[-1, 2], rtol=1e-12)
    assert np.isfinite(function(windows[1, 0, :least])).all()
    with pytest.raises(PainnetError, match=f"at least {least} samples"):
        function(windows[1, 0, : least - 1])
    with pytest.raises(PainnetError, match="NaN"):
        function(np.full(200, np.nan))
