"""Covariance models over a bank of bands. Saved models name these classes, so they stay here."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.pipeline import Pipeline, make_pipeline

from painnet.config.validation import check_range
from painnet.features.compiled import threaded
from painnet.features.spectral import Band, band_pass
from painnet.lazy import torch_deferred
from painnet.models.bands import chosen_bands
from painnet.models.classifiers import classifier_named
from painnet.models.estimators import WindowCovariances

with torch_deferred():
    from pyriemann.spatialfilters import CSP

_FOUR_HERTZ_BANDS = {f"{low}-{low + 4}Hz": (low, low + 4) for low in range(4, 40, 4)}


class BandCovariances(TransformerMixin, BaseEstimator):
    """(window, channel, time) -> (window, band, channel, channel)."""

    windowwise = gives_covariances = True

    def __init__(self, bands: Mapping[str, Band], sfreq: float) -> None:
        self.bands, self.sfreq = bands, sfreq

    def fit(self, windows: np.ndarray, y: Any = None) -> Self:
        return self

    def transform(self, windows: np.ndarray) -> np.ndarray:
        def in_band(band: Band) -> np.ndarray:
            return WindowCovariances().transform(band_pass(windows, self.sfreq, band))

        return np.stack(threaded(in_band, list(self.bands.values())), axis=1)


class EachBand(TransformerMixin, BaseEstimator):
    """A copy of ``step`` for each band, with their features side by side."""

    def __init__(self, step: BaseEstimator) -> None:
        self.step = step

    def fit(self, matrices: np.ndarray, y: Any = None) -> Self:
        self.steps_ = [clone(self.step).fit(band, y) for band in matrices.swapaxes(0, 1)]
        return self

    def transform(self, matrices: np.ndarray) -> np.ndarray:
        return np.hstack([step.transform(matrices[:, k]) for k, step in enumerate(self.steps_)])


def fbcsp(
    sfreq: float,
    n_classes: int,
    bands: Any = None,
    n_filters: int = 4,
    classifier: str = "lda_shrunk",
    C: float = 1.0,
) -> Pipeline:
    """Filter-bank common spatial patterns (Ang et al. 2008), then linear discriminant analysis."""
    check_range("model.params.n_filters", n_filters, "[1, inf)")
    bank = BandCovariances(chosen_bands(bands, _FOUR_HERTZ_BANDS, sfreq), sfreq)
    return make_pipeline(bank, EachBand(CSP(n_filters)), classifier_named(classifier, C, n_classes))
