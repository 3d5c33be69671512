"""The one road: cohort, folds, decoder, predictions."""

import time
import warnings
from dataclasses import replace
from pathlib import Path

from painnet.config import Config, DataConfig, PreprocessConfig, WindowsConfig, checked
from painnet.data.cache import load_cohort
from painnet.data.cohort import Cohort
from painnet.data.readers.arrays import fingerprint_of
from painnet.data.splits import Fold, make_folds
from painnet.errors import PainnetError, PainnetWarning, counted, suggestion
from painnet.evaluation.checks import check_model, configs_to_fit
from painnet.evaluation.metrics import score
from painnet.evaluation.predicting import predict_fold, prediction_ms
from painnet.evaluation.progress import RunProgress
from painnet.evaluation.run_folder import Result, RunFolder
from painnet.evaluation.tuning import tune
from painnet.storage import claimed, safe_name
from painnet.training.factory import build_decoder


def run(
    config: Config, *, fold: str | None = None, cohort: Cohort | None = None, progress: bool = False
) -> Result:
    """``painnet.run``, without the report."""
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
    decoders = [build_decoder(each, cohort) for each in configs_to_fit(config)]
    for decoder in decoders:
        decoder.check(cohort)
    folder.begin(config, cohort, folds, baseline=any(each.needs_baseline for each in decoders))

    pending = [each for each in chosen if not folder.is_done(each.id)]
    display = RunProgress(len(pending), config.trainer.max_epochs, show=progress)
    display.say(cohort.describe())
    if len(pending) < len(chosen):
        display.say(f"Skipping {counted(len(chosen) - len(pending), 'finished fold')}.")
    for decoder in decoders if pending else ():
        decoder.precompute(cohort, progress=progress)
    with display.live():
        for each in pending:
            with claimed(folder.fold_path(each.id)):
                display.begin_fold(each.id)
                if folder.is_done(each.id):
                    display.end_fold(None, 0)
                else:
                    _run_fold(config, cohort, each, folder, display)
    return folder.gather()


def _run_fold(
    config: Config, cohort: Cohort, fold: Fold, folder: RunFolder, display: RunProgress
) -> None:
    began = time.perf_counter()
    best, tuning = tune(config, cohort, fold)
    decoder = build_decoder(best, cohort).fit(cohort, fold, display.on_epoch)
    timing = {"fit_seconds": time.perf_counter() - began}
    predictions = predict_fold(decoder, cohort, fold)
    timing["prediction_ms"] = prediction_ms(decoder, cohort, fold)
    tables = {"predictions": predictions, "tuning": tuning}
    folder.save_fold(fold.id, fold.subjects(cohort), tables, decoder, timing)
    display.end_fold(score(predictions, cohort.classes)["balanced_accuracy"], len(decoder.history))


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
