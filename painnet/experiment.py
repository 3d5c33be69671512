"""A whole experiment: its folds, then its explanations and its report."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from painnet.config import Config, checked
from painnet.data.cohort import Cohort
from painnet.evaluation import running
from painnet.evaluation.run_folder import Result
from painnet.evaluation.tracking import log_summary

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
    begun = running.begin(config, cohort, fold=fold, progress=progress)
    running.run_folds(begun, begun.folds, progress=progress)
    return finish(begun, progress=progress) if report else begun.folder.gather()


def finish(begun: running.Begun, *, progress: bool = False) -> Result:
    """The result so far. Once every fold is done, the summary, the report and W&B's summary too."""
    config, result = begun.config, begun.folder.gather()
    if not result.complete:
        return result

    from painnet.report.run_page import report_images, write_report

    if config.explain:
        explain_run(result.path, cohort=begun.cohort, trust=[config.model.name], progress=progress)
    else:
        write_report(result)
    if config.wandb.mode != "disabled":
        log_summary(config, result, lambda: report_images(result))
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


def audit(
    config: Config,
    *,
    cohort: Cohort | None = None,
    n_permutations: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Write ``audit.json`` and ``audit.html`` into ``config.output``, and give the findings."""
    from painnet.evaluation.audit import run_audit
    from painnet.report.audit_page import write_audit_page

    config = checked(config)
    findings = run_audit(config, cohort, n_permutations, progress=progress)
    write_audit_page(findings, Path(config.output).expanduser())
    return findings
