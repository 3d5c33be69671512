"""How much would leaks and confounds flatter an experiment?"""

import warnings
from pathlib import Path
from typing import Any

from painnet.config import Config, checked
from painnet.data.cache import load_cohort
from painnet.data.calibration import refuse_single_classes
from painnet.data.cohort import Cohort
from painnet.data.recording import COPIES_ALLOWED
from painnet.errors import PainnetError, PainnetWarning
from painnet.evaluation.audit import confounds, copies, leaks
from painnet.evaluation.checks import check_model
from painnet.models.names import CLASSICAL
from painnet.storage import write_json
from painnet.terminal import tracked

FORMAT_VERSION = 1


def _cohort_with_copies(config: Config, progress: bool) -> Cohort:
    try:
        return load_cohort(config, progress=progress)
    except PainnetError:
        token = COPIES_ALLOWED.set(True)  # any other mistake is raised again
    try:
        with warnings.catch_warnings(action="ignore", category=PainnetWarning):
            return load_cohort(config, progress=progress)
    finally:
        COPIES_ALLOWED.reset(token)


def run_audit(
    config: Config, cohort: Cohort | None, n_permutations: int | None, *, progress: bool
) -> dict[str, Any]:
    """Write ``audit.json`` into the config's output folder, and give its content."""
    config = checked(config)
    check_model(config)
    if n_permutations is None:
        n_permutations = 20 if config.model.name in CLASSICAL and not config.tune.grid else 1
    if n_permutations < 1:
        raise PainnetError(f"--permutations must be at least 1, but it is {n_permutations}.")
    data = _cohort_with_copies(config, progress) if cohort is None else cohort
    if config.align != "none":
        refuse_single_classes(data)
    checks = {
        "shuffled_split": lambda: leaks.shuffled_split(config, data),
        "person": lambda: leaks.person(data),
        "permuted_labels": lambda: leaks.permuted_labels(config, data, n_permutations),
        "duplicates": lambda: copies.duplicates(data),
        "time": lambda: confounds.time_in_recording(data),
        "recording": lambda: confounds.recording(data),
        "sex_and_age": lambda: confounds.sex_and_age(data),
        "eyes": lambda: confounds.proxy(data, "eyes"),
        "muscles": lambda: confounds.proxy(data, "muscles"),
    }
    findings = {
        name: checks[name]() for name in tracked(checks, len(checks), "Auditing", show=progress)
    }
    audit = {
        "format_version": FORMAT_VERSION,
        "model": config.model.name,
        "align": config.align,
        "cohort": data.describe(),
        "simulated": data.simulated,
        "chance": 1 / len(data.classes),
        "flagged": [name for name, finding in findings.items() if finding["flagged"]],
        "checks": findings,
    }
    write_json(Path(config.output).expanduser() / "audit.json", audit)
    return audit
