import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from painnet import PainnetError, features
from tests.features import plain


def test_the_pattern_follows_its_definition(eeg):
    np.testing.assert_array_equal(features.bwhpat(eeg[:4]), [*map(plain.bwhpat, eeg[:4])])


@given(st.integers(0, 999), st.sampled_from([69, 70, 580, 581, 700]), st.sampled_from([0, 4000]))
def test_ties_go_to_the_first_pattern(seed, n_times, offset):
    x = offset + np.random.default_rng(seed).integers(0, 3, n_times).astype(float)
    np.testing.assert_array_equal(features.bwhpat(x), plain.bwhpat(x))


def test_the_local_binary_pattern(eeg):
    blocks = np.lib.stride_tricks.sliding_window_view(eeg[0], 9)
    codes = np.packbits(np.delete(blocks, 4, axis=1) >= blocks[:, [4]], axis=1)[:, 0]
    np.testing.assert_array_equal(
        features.local_binary_pattern(eeg[0]), np.bincount(codes, minlength=256)
    )


def test_the_fourteen_statistics(eeg):
    x = eeg[0]
    p = x**2 / np.sum(x**2)
    sure = len(x) - np.sum(np.abs(x) <= 3) + np.minimum(x**2, 9).sum()
    expected = [1 - p @ p, stats.entropy(p), -np.log(p @ p), sure, np.log(x[x != 0] ** 2).sum()]
    expected += [x @ x, antropy.higuchi_fd(x), x.std(ddof=1), x.var(ddof=1), np.ptp(x)]
    expected += [x.mean(), np.median(x), x.min(), x.max()]
    np.testing.assert_allclose(features.bwhpat_statistics(x), expected, rtol=1e-7)


@pytest.mark.parametrize("settings", [(1, 3, 9), (3.5, 4, 20)])
def test_tqwt_follows_selesnicks_filters(eeg, settings):
    for ours, theirs in zip(
        features.tqwt(eeg[0], *settings), plain.tqwt(eeg[0], *settings), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


@given(st.integers(600, 2000), st.floats(1, 5), st.floats(2, 6), st.integers(1, 5))
def test_tqwt_keeps_energy_and_inverts(n_times, q, redundancy, levels):
    x = np.random.default_rng(n_times).standard_normal((2, n_times))
    bands = features.tqwt(x, q, redundancy, levels)
    assert len(bands) == levels + 1
    np.testing.assert_allclose(sum((band**2).sum(axis=1) for band in bands), (x**2).sum(axis=1))
    np.testing.assert_allclose(features.inverse_tqwt(bands, q, redundancy, n_times), x, atol=1e-12)


def test_tqwt_gives_the_least_length():
    with pytest.raises(PainnetError, match="needs at least") as refusal:
        features.tqwt(np.ones(20))
    least = int(str(refusal.value).split("at least ")[1].split()[0])
    assert len(features.tqwt(np.ones(least))) == 10
