"""Running an experiment's folds, and scoring them."""

from typing import TYPE_CHECKING

from painnet.lazy import lazy_exports

if TYPE_CHECKING:
    from painnet.evaluation.checks import load_config
    from painnet.evaluation.features import feature_table
    from painnet.evaluation.metrics import METRICS, score, summarise
    from painnet.evaluation.run_folder import Result, load_run

__all__ = [
    "METRICS",
    "Result",
    "feature_table",
    "load_config",
    "load_run",
    "score",
    "summarise",
]

__getattr__ = lazy_exports(
    __name__,
    {
        **dict.fromkeys(["METRICS", "score", "summarise"], "metrics"),
        **dict.fromkeys(["Result", "load_run"], "run_folder"),
        "feature_table": "features",
        "load_config": "checks",
    },
)
