import antropy
import numpy as np
import pytest
import pywt
from mne.time_frequency import psd_array_multitaper
from scipy import signal, stats

from painnet import features

BANDS = list(features.BANDS.values())


@pytest.mark.parametrize(("n_times", "segment"), [(1000, 250), (175, 175), (40, 40)])
def test_welch_is_scipys(eeg, n_times, segment):
    freqs, density = signal.welch(eeg[:, :n_times], 250, nperseg=segment)
    ours = features.welch(eeg[:, :n_times], 250)
    np.testing.assert_allclose(ours.freqs, freqs)
    np.testing.assert_allclose(ours.density, density, rtol=1e-7)


def test_multitaper_is_mnes(eeg):
    peer, _ = psd_array_multitaper(
        eeg, 250, bandwidth=4 / 15, normalization="full", verbose="error"
    )
    np.testing.assert_allclose(features.multitaper(eeg, 250).density, peer, rtol=1e-6)


def test_band_power_ratios_peaks_and_entropy(eeg):
    freqs, density = signal.welch(eeg, 250, nperseg=250)
    inside = [(low <= freqs) & (freqs < high) for low, high in BANDS]
    power = np.column_stack([density[:, bins].sum(axis=1) for bins in inside])
    spectrum = features.welch(eeg, 250)
    np.testing.assert_allclose(features.band_power(spectrum, BANDS), power)
    np.testing.assert_allclose(
        features.band_ratio(spectrum, (4, 8), (8, 13)), power[:, 1] / power[:, 2]
    )
    peaks = np.column_stack([freqs[np.argmax(density * bins, axis=1)] for bins in inside])
    np.testing.assert_allclose(features.peak_frequency(spectrum, BANDS), peaks)
    peer = antropy.spectral_entropy(eeg, 250, "welch", nperseg=250, normalize=True)
    np.testing.assert_allclose(features.spectral_entropy(spectrum), peer)


def test_peak_width_is_scipys_at_half_the_height(eeg):
    spectrum = features.welch(eeg, 250, segment=2)
    for ours, density in zip(
        features.peak_width(spectrum, [(8, 13)]), spectrum.density[:, 16:26], strict=True
    ):
        peak = density.argmax(keepdims=True)
        bases = density[peak], np.array([0]), np.array([9])
        assert ours == pytest.approx(signal.peak_widths(density, peak, 0.5, bases)[0] / 2)


def test_a_sine_has_its_own_power_and_frequency():
    sine = 3 * np.sin(2 * np.pi * 10 * np.arange(2500) / 250)
    for spectrum in features.welch(sine, 250), features.multitaper(sine, 250):
        assert features.band_power(spectrum, [(8, 13)]) == pytest.approx(4.5, rel=0.01)
        assert features.peak_frequency(spectrum, [(8, 13)]) == pytest.approx(10, abs=0.11)


def test_time_statistics_hjorth_and_wavelets(eeg):
    peer = [eeg.mean(1), eeg.std(1, ddof=1), stats.skew(eeg, 1), stats.kurtosis(eeg, 1) + 3]
    peer += [antropy.num_zerocross(eeg) / 3749, np.ptp(eeg, 1)]
    np.testing.assert_allclose(features.time_statistics(eeg).T, peer, atol=1e-9)
    np.testing.assert_allclose(features.hjorth(eeg).T, [eeg.var(1), *antropy.hjorth_params(eeg)])
    approximation, amplitudes = eeg[3], []
    for _ in range(4):
        approximation, detail = pywt.dwt(approximation, "db4")
        amplitudes.append(np.abs(detail).mean())
    expected = [*amplitudes, np.abs(approximation).mean()]
    np.testing.assert_allclose(features.wavelet_amplitudes(eeg)[3], expected)


def test_coherence_is_scipys(eeg):
    freqs, peer = signal.coherence(eeg[:, None, :1000], eeg[:, :1000], 250, nperseg=125)
    expected = peer[..., (freqs >= 1) & (freqs < 40)].mean(axis=-1)
    np.testing.assert_allclose(features.coherence(eeg[:, :1000], 250), expected)


def test_phase_lag_indices_follow_their_definitions(eeg):
    analytic = signal.hilbert(features.band_pass(eeg, 250, (8, 13)))
    cross = (analytic[:, None] * analytic.conj()).imag
    pairs = ~np.eye(19, dtype=bool)
    wpli = np.abs(cross[pairs].mean(axis=1)) / np.abs(cross[pairs]).mean(axis=1)
    np.testing.assert_allclose(features.wpli(eeg, 250, (8, 13))[pairs], wpli, atol=1e-9)
    np.testing.assert_allclose(features.dpli(eeg, 250, (8, 13))[pairs], (cross[pairs] > 0).mean(1))


def test_a_lead_is_found_and_no_lag_is_no_coupling():
    phase = 2 * np.pi * 10 * np.arange(1000) / 250
    x = [np.sin(phase + 1), np.sin(phase), np.sin(phase), np.full(1000, 7.0)]
    np.testing.assert_allclose(features.wpli(x, 250, (8, 13))[1], [1, 0, 0, 0], atol=0.02)
    np.testing.assert_allclose(features.dpli(x, 250, (8, 13))[:, 1], [1, 0.5, 0.5, 0.5], atol=0.05)


@pytest.mark.parametrize(("sfreq", "seconds"), [(128, 1), (300, 10)])
def test_one_window_of_independent_noise_is_hardly_coupled(sfreq, seconds):
    noise, pairs = (
        np.random.default_rng(0).standard_normal((10, sfreq * seconds)),
        ~np.eye(10, dtype=bool),
    )
    assert features.coherence(noise, sfreq)[pairs].mean() < 0.1
    assert features.wpli(noise, sfreq, (13, 30))[pairs].mean() < 0.35
