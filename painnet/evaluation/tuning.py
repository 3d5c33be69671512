"""Choose among the points of ``tune.grid`` inside a fold, without its test windows."""

import numpy as np
import pandas as pd

from painnet.config import Config
from painnet.config.grid import candidates
from painnet.data.cohort import Cohort
from painnet.data.inner_folds import inner_folds
from painnet.data.splits import Fold
from painnet.evaluation.metrics import summarise_metric
from painnet.evaluation.predicting import predict_fold
from painnet.models.names import CLASSICAL
from painnet.training.factory import build_decoder


def tune(config: Config, cohort: Cohort, fold: Fold) -> tuple[Config, pd.DataFrame | None]:
    """The config of the best point, and every point's inner score. The first wins a tie."""
    points = list(candidates(config))
    if not points:
        return config, None
    validated = config.model.name not in CLASSICAL and len(fold.validation) > 0
    folds = inner_folds(cohort, fold, config.tune.n_folds, config.seed, validated=validated)
    scores = []
    for _, candidate in points:
        decoders = (build_decoder(candidate, cohort).fit(cohort, each) for each in folds)
        parts = [predict_fold(d, cohort, each) for d, each in zip(decoders, folds, strict=True)]
        scores.append(summarise_metric(pd.concat(parts), cohort.classes, config.tune.metric))
    best = int(np.argmax(np.round(scores, 12)))
    table = pd.DataFrame([point for point, _ in points], dtype=object)
    table[config.tune.metric], table["chosen"] = scores, np.arange(len(points)) == best
    return points[best][1], table
