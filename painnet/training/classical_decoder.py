"""The decoder of a scikit-learn pipeline."""

import copy
import inspect
from collections.abc import Collection
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.pipeline import Pipeline

from painnet.data.cohort import Cohort
from painnet.data.scaling import chunks
from painnet.data.splits import Fold, derive_seed
from painnet.models.pipelines import build_pipeline
from painnet.training.decoder import Decoder, OnEpoch
from painnet.training.pipeline_file import dump_pipeline, load_pipeline
from painnet.training.shared_features import shared_features


class ClassicalDecoder(Decoder):
    """With no early stopping to do, it trains on the validation windows too."""

    kind = "classical"
    payload_file = "pipeline.skops"

    pipeline: Pipeline

    def build(self) -> Pipeline:
        """The pipeline, unfitted."""
        model, tmin = self.config.model, self.config.windows.tmin or 0.0
        return build_pipeline(model.name, **self._signal(), tmin=tmin, **model.params)

    @property
    def needs_baseline(self) -> bool:
        return bool(getattr(self.build()[0], "needs_baseline", False))

    def check(self, cohort: Cohort) -> None:
        first = self.build()[0]
        if hasattr(first, "features"):
            first.features()
        elif _is_shared(first):
            first.transform(cohort.windows[:1])

    def precompute(self, cohort: Cohort, *, progress: bool = False) -> None:
        if _is_shared(first := self.build()[0]):
            shared_features(first, cohort, progress=progress)

    def _fit(
        self, cohort: Cohort, fold: Fold, on_epoch: OnEpoch | None, checkpoint: Path | None
    ) -> None:
        pipeline = self.build()
        seed = derive_seed(self.config.seed, "training", fold.id)
        for key, value in pipeline.get_params().items():
            if key.endswith("random_state") and value is None:
                pipeline.set_params(**{key: seed})
        indices = np.union1d(fold.train, fold.validation)
        first = pipeline[0]
        if getattr(first, "windowwise", False):
            rest, values = pipeline[1:], first_step(first, cohort, indices)
        else:
            rest, values = pipeline, cohort.windows[indices].astype(np.float64)
        rest.fit(values, cohort.targets[indices], **_context(rest, first, cohort, indices))
        self.pipeline = pipeline

    def _predict(self, windows: np.ndarray) -> np.ndarray:
        return self.pipeline.predict_proba(windows.astype(np.float64))

    def predict_cohort(self, cohort: Cohort, indices: np.ndarray) -> np.ndarray:
        self._require_fitted()
        self._require_inputs(cohort)
        if not _is_shared(self.pipeline[0]):
            return super().predict_cohort(cohort, indices)
        return self.pipeline[1:].predict_proba(first_step(self.pipeline[0], cohort, indices))

    def calibrated(self, windows: np.ndarray) -> Self:
        self._require_fitted()
        (name, first), *rest = self.pipeline.steps
        if not getattr(first, "needs_baseline", False):
            return self
        personal = copy.copy(self)
        personal.pipeline = Pipeline([(name, first.for_person(windows)), *rest])
        return personal

    def _dump(self) -> bytes:
        return dump_pipeline(self.pipeline)

    def restore(self, payload: bytes, trust: Collection[str]) -> None:
        self.pipeline = load_pipeline(payload, trust)


def _is_shared(step: Any) -> bool:
    """A change to someone else's code would go unnoticed in the cache."""
    return getattr(step, "windowwise", False) and type(step).__module__.startswith("painnet.")


def first_step(step: Any, cohort: Cohort, indices: np.ndarray) -> np.ndarray:
    """What a windowwise step makes of these windows. Only that has to fit in memory."""
    if _is_shared(step):
        return np.asarray(shared_features(step, cohort)[indices])
    return np.concatenate([step.transform(chunk) for chunk in chunks(cohort.windows, indices)])


def _context(pipeline: Pipeline, first: Any, cohort: Cohort, indices: np.ndarray) -> dict[str, Any]:
    """A step's ``fit`` gets those of ``table``, ``groups`` and ``features`` that it names."""
    offers = {
        "table": lambda: cohort.table.iloc[indices].reset_index(drop=True),
        "groups": lambda: cohort.table["subject"].to_numpy()[indices],
    }
    if hasattr(first, "features"):
        offers["features"] = first.features
    # A step's first two arguments are its data, whatever they are called.
    return {
        f"{name}__{key}": offers[key]()
        for name, step in pipeline.steps
        if hasattr(step, "fit")
        for key in list(inspect.signature(step.fit).parameters)[2:]
        if key in offers
    }
