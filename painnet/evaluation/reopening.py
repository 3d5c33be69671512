"""The cohort of a run that has been trained already."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

from painnet.config import read_config
from painnet.data.cache import load_cohort
from painnet.data.cohort import Cohort
from painnet.data.readers.arrays import fingerprint_of
from painnet.errors import PainnetError, PainnetWarning
from painnet.evaluation.run_folder import Result


def cohort_of(
    result: Result, cohort: Cohort | None, overrides: Sequence[str], progress: bool
) -> Cohort:
    if stray := [each for each in overrides if not each.startswith(("data.root=", "data.jobs="))]:
        raise PainnetError(f"{stray[0]} would make another experiment. Only data.root may change.")
    if cohort is None:
        config = read_config(result.path.absolute() / "config.yaml", overrides)
        with warnings.catch_warnings(action="ignore", category=PainnetWarning):
            cohort = load_cohort(config, progress=progress)
    elif result.config.data.name == "arrays":
        cohort = replace(cohort, fingerprint=fingerprint_of(cohort))
    if cohort.fingerprint != result.record["data"]["fingerprint"]:
        raise PainnetError(
            f"{result.path} was trained on other data than these: the recordings or their labels "
            "have changed.\nIf they have only moved, add data.root=PATH."
        )
    return cohort
