"""A pipeline as bytes, and back again without running anything that the bytes name."""

from collections.abc import Collection
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from painnet.errors import PainnetError, listing
from painnet.lazy import torch_deferred

with torch_deferred():
    import skops.io

# Besides these, skops itself trusts only NumPy, SciPy and scikit-learn.
TRUSTED_TYPES = (
    "numpy.dtype",
    "painnet.models.channel_vote.ChannelVote",
    "painnet.models.classifiers.BalancedBoosting",
    "painnet.models.classifiers.BalancedNeighbours",
    "painnet.models.classifiers.XGBoost",
    "painnet.models.estimators.ImputingScaler",
    "painnet.models.estimators.MarginSVC",
    "painnet.models.estimators.WindowCovariances",
    "painnet.models.extractor.FeatureExtractor",
    "painnet.models.filter_bank.BandCovariances",
    "painnet.models.filter_bank.EachBand",
    "painnet.models.filter_bank.ScaledRidge",
    "painnet.models.riemann.NewtonTangentSpace",
    "painnet.models.screening.FamilyScreening",
    "pyriemann.classification.MDM",
    "pyriemann.spatialfilters.CSP",
    "pyriemann.tangentspace.TangentSpace",
    "sklearn.tree._tree.Tree",  # checked below
)


def dump_pipeline(pipeline: Pipeline) -> bytes:
    return skops.io.dumps(pipeline)


def load_pipeline(payload: bytes, trust: Collection[str]) -> Pipeline:
    needed = skops.io.get_untrusted_types(data=payload)
    if unknown := [name for name in needed if name not in (*TRUSTED_TYPES, *trust)]:
        raise PainnetError(
            f"it holds {listing(unknown)}, which painnet does not know to be safe.\n"
            f"If you do, pass trust={unknown!r}."
        )
    pipeline = skops.io.loads(payload, trusted=needed)
    if not isinstance(pipeline, Pipeline):
        raise PainnetError("it holds no scikit-learn pipeline.")
    if "sklearn.tree._tree.Tree" in needed:
        _check_trees(pipeline.steps, np.inf)
    return pipeline


def _check_trees(part: Any, n_features: float) -> None:
    """scikit-learn follows a tree's indices in C, without checking them."""
    if type(part).__name__ == "Tree":
        count, nodes = part.node_count, np.arange(part.capacity)
        if not 0 < count == part.capacity:
            raise PainnetError("one of its decision trees is damaged.")
        children = np.array([part.children_left, part.children_right])
        onward = ((children > nodes) & (children < count)).all(axis=0)
        known = (part.feature >= 0) & (part.feature < min(n_features, part.n_features))
        if not ((part.children_left == -1) | (onward & known)).all():
            raise PainnetError("one of its decision trees is damaged.")
    elif isinstance(part, list | tuple) or getattr(part, "dtype", None) == np.dtype(object):
        for item in part:
            _check_trees(item, n_features)
    elif hasattr(part, "get_params") and not isinstance(part, type):
        own = vars(part).get("n_features_in_", np.inf)
        _check_trees(list(vars(part).values()), min(n_features, own))
