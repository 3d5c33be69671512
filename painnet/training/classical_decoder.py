"""The decoder of a scikit-learn pipeline."""

from collections.abc import Collection

import numpy as np
from sklearn.pipeline import Pipeline

from painnet.data.cohort import Cohort
from painnet.data.scaling import chunks
from painnet.data.splits import Fold, derive_seed
from painnet.errors import PainnetError, listing
from painnet.lazy import torch_deferred
from painnet.models.pipelines import build_pipeline
from painnet.training.decoder import Decoder, OnEpoch

with torch_deferred():
    import skops.io

# Besides these, skops itself trusts only NumPy, SciPy and scikit-learn.
TRUSTED_TYPES = (
    "painnet.models.estimators.MarginSVC",
    "painnet.models.estimators.WindowCovariances",
    "pyriemann.classification.MDM",
    "pyriemann.spatialfilters.CSP",
    "pyriemann.tangentspace.TangentSpace",
)


class ClassicalDecoder(Decoder):
    """With no early stopping to do, it trains on the validation windows too."""

    kind = "classical"
    payload_file = "pipeline.skops"

    pipeline: Pipeline

    def _build(self) -> Pipeline:
        return build_pipeline(self.config.model.name, **self._signal(), **self.config.model.params)

    def check(self, cohort: Cohort) -> None:
        self._build()

    def _fit(self, cohort: Cohort, fold: Fold, on_epoch: OnEpoch | None) -> None:
        pipeline = self._build()
        seed = derive_seed(self.config.seed, "training", fold.id)
        for key, value in pipeline.get_params().items():
            if key.endswith("random_state") and value is None:
                pipeline.set_params(**{key: seed})
        indices = np.union1d(fold.train, fold.validation)
        first = pipeline[0]
        if getattr(first, "windowwise", False):
            # Only what the first step makes of the windows has to fit in memory.
            pieces = [first.transform(chunk) for chunk in chunks(cohort.windows, indices)]
            pipeline[1:].fit(np.concatenate(pieces), cohort.targets[indices])
        else:
            pipeline.fit(cohort.windows[indices].astype(np.float64), cohort.targets[indices])
        self.pipeline = pipeline

    def _predict(self, windows: np.ndarray) -> np.ndarray:
        return self.pipeline.predict_proba(windows.astype(np.float64))

    def _dump(self) -> bytes:
        return skops.io.dumps(self.pipeline)

    def restore(self, payload: bytes, trust: Collection[str]) -> None:
        needed = skops.io.get_untrusted_types(data=payload)
        if unknown := [name for name in needed if name not in (*TRUSTED_TYPES, *trust)]:
            raise PainnetError(
                f"it holds {listing(unknown)}, which painnet does not know to be safe.\n"
                f"If you do, pass trust={unknown!r}."
            )
        self.pipeline = skops.io.loads(payload, trusted=needed)
        if not isinstance(self.pipeline, Pipeline):
            raise PainnetError("it holds no scikit-learn pipeline.")
