"""From recordings to a cohort of windows, and from a cohort to folds."""

from typing import TYPE_CHECKING

from painnet.lazy import lazy_exports

if TYPE_CHECKING:
    from painnet.data.cache import load_cohort
    from painnet.data.cohort import Cohort
    from painnet.data.readers.arrays import cohort_from_arrays, cohort_from_epochs
    from painnet.data.splits import Fold, make_folds

__all__ = [
    "Cohort",
    "Fold",
    "cohort_from_arrays",
    "cohort_from_epochs",
    "load_cohort",
    "make_folds",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "Cohort": "cohort",
        "Fold": "splits",
        "load_cohort": "cache",
        "make_folds": "splits",
        **dict.fromkeys(["cohort_from_arrays", "cohort_from_epochs"], "readers.arrays"),
    },
)
