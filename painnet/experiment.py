"""A whole experiment: its folds, then its explanations and its report."""

import os
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from painnet.config import Config
from painnet.data.cohort import Cohort
from painnet.evaluation import running
from painnet.evaluation.run_folder import Result

if TYPE_CHECKING:
    from painnet.evaluation.explanation import Explanation


def run(
    config: Config,
    *,
    fold: str | None = None,
    cohort: Cohort | None = None,
    progress: bool = False,
    report: bool = True,
) -> Result:
    """Train and score all folds, or one, into ``config.output``. Finished folds are skipped.

    A ``cohort`` is used as it is, in place of ``data``, ``preprocess`` and ``windows``. Once every
    fold is done, ``report.html`` is written.
    """
    result = running.run(config, fold=fold, cohort=cohort, progress=progress)
    if result.complete and config.explain:
        moved = [f"data.root={config.data.root}"] if config.data.root else []
        explain_run(
            result.path,
            cohort=cohort,
            overrides=moved,
            trust=[config.model.name],
            progress=progress,
        )
    elif result.complete and report:
        from painnet.report.run_page import write_report

        write_report(result)
    return result


def explain_run(
    path: str | os.PathLike[str],
    *,
    cohort: Cohort | None = None,
    overrides: Sequence[str] = (),
    trust: Collection[str] = (),
    progress: bool = False,
) -> "Explanation":
    """Write a run's ``explain/``, and its report anew. It needs the recordings or ``cohort``."""
    from painnet.evaluation.explaining import explain_folds
    from painnet.report.run_page import write_report

    explanation = explain_folds(
        path, cohort=cohort, overrides=overrides, trust=trust, progress=progress
    )
    write_report(path)
    return explanation
