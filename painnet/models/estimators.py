"""scikit-learn steps of our own. Saved models name these classes, so they stay in this module."""

from typing import Any, Self

import numpy as np
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.svm import SVC

from painnet.lazy import torch_deferred

with torch_deferred():
    from pyriemann.geometry.covariance import covariances


class WindowCovariances(TransformerMixin, BaseEstimator):
    """OAS covariances: (window, channel, time) -> (window, channel, channel).

    Shrinkage keeps them invertible after an average reference, ICA or a flat channel.
    """

    windowwise = True
    """It fits nothing and looks at one window at a time, so it may be fed in pieces."""

    def fit(self, windows: np.ndarray, y: Any = None) -> Self:
        return self

    def transform(self, windows: np.ndarray) -> np.ndarray:
        matrices = covariances(np.asarray(windows, dtype=np.float64), estimator="oas")
        # A window that is flat on every channel has nothing to shrink towards.
        silent = ~(np.trace(matrices, axis1=1, axis2=2) > 1e-20)
        matrices[silent] = 1e-6 * np.eye(windows.shape[1])
        return matrices


class MarginSVC(SVC):
    """An SVM whose probabilities are a logistic function of its margins.

    Platt scaling would need inner folds, and can disagree with the SVM's own decision.
    """

    def predict_proba(self, features: np.ndarray) -> np.ndarray:
        margins = self.decision_function(features)
        if margins.ndim == 2:
            return softmax(margins, axis=1)
        return np.column_stack([expit(-margins), expit(margins)])
