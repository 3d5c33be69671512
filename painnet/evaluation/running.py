"""The one road: cohort, folds, decoder, predictions."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from painnet.config import Config, DataConfig, PreprocessConfig, WindowsConfig, checked
from painnet.data.cache import load_cohort
from painnet.data.cohort import COLUMNS, Cohort
from painnet.data.readers.arrays import fingerprint_of
from painnet.data.scaling import chunks
from painnet.data.splits import Fold, make_folds
from painnet.errors import PainnetError, PainnetWarning, counted, suggestion
from painnet.evaluation.checks import check_model
from painnet.evaluation.metrics import score
from painnet.evaluation.progress import RunProgress
from painnet.evaluation.run_folder import Result, RunFolder
from painnet.storage import claimed, safe_name
from painnet.training.decoder import Decoder
from painnet.training.factory import build_decoder


def run(
    config: Config, *, fold: str | None = None, cohort: Cohort | None = None, progress: bool = False
) -> Result:
    """Train and score all folds, or one, into ``config.output``. Finished folds are skipped.

    A ``cohort`` is used as it is, in place of ``data``, ``preprocess`` and ``windows``.
    """
    config = checked(config)
    if cohort is not None:
        config, cohort = _adopt(config, cohort)
    folder = RunFolder(Path(config.output).expanduser())
    folder.check(config)
    check_model(config)
    if cohort is None:
        cohort = load_cohort(config, progress=progress)
    folds = make_folds(cohort, config.split, config.seed)
    chosen = folds if fold is None else [_find(folds, str(fold))]
    build_decoder(config, cohort).check(cohort)
    folder.begin(config, cohort, folds)

    pending = [each for each in chosen if not folder.is_done(each.id)]
    display = RunProgress(len(pending), config.trainer.max_epochs, show=progress)
    display.say(cohort.describe())
    if len(pending) < len(chosen):
        display.say(f"Skipping {counted(len(chosen) - len(pending), 'finished fold')}.")
    with display.live():
        for each in pending:
            with claimed(folder.fold_path(each.id)):
                display.begin_fold(each.id)
                if folder.is_done(each.id):
                    display.end_fold(None, 0)
                    continue
                decoder = build_decoder(config, cohort).fit(cohort, each, display.on_epoch)
                predictions = predict_fold(decoder, cohort, each)
                folder.save_fold(each.id, each.subjects(cohort), predictions, decoder)
            scores = score(predictions, cohort.classes)
            display.end_fold(scores["balanced_accuracy"], len(decoder.history))
    return folder.gather()


def predict_fold(decoder: Decoder, cohort: Cohort, fold: Fold) -> pd.DataFrame:
    """A row for each test window, as in ``predictions.csv``."""
    pieces = [decoder.predict_proba(chunk) for chunk in chunks(cohort.windows, fold.test)]
    probabilities = np.concatenate(pieces)
    if not np.isfinite(probabilities).all():
        raise PainnetError(
            f"Fold {fold.id}: the model's probabilities are not finite.\n"
            "Check the amplitudes with painnet prepare, and for a network lower trainer.lr."
        )
    table = cohort.table.iloc[fold.test][list(COLUMNS)].reset_index(drop=True)
    table.insert(0, "fold", fold.id)
    table["predicted"] = np.array(cohort.classes, dtype=object)[probabilities.argmax(axis=1)]
    for name, column in zip(cohort.classes, probabilities.T, strict=True):
        table[f"p_{name}"] = column
    return table


def _adopt(config: Config, cohort: Cohort) -> tuple[Config, Cohort]:
    """The run folder must not claim steps that were never applied to a caller's own windows."""
    if config.preprocess != PreprocessConfig():
        warnings.warn(
            "The config's preprocess is not applied to a cohort that is passed in.",
            PainnetWarning,
            stacklevel=3,
        )
    config = replace(
        config, data=DataConfig("arrays"), preprocess=PreprocessConfig(), windows=WindowsConfig()
    )
    return config, replace(cohort, fingerprint=fingerprint_of(cohort))


def _find(folds: list[Fold], fold_id: str) -> Fold:
    known = {safe_name(fold.id): fold for fold in folds} | {fold.id: fold for fold in folds}
    if fold_id not in known:
        ids = [fold.id for fold in folds]
        raise PainnetError(f"There is no fold {fold_id!r}. {suggestion(fold_id, ids)}")
    return known[fold_id]
