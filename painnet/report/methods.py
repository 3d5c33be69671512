"""A methods paragraph, made from a run's config, with its references."""

from collections.abc import Iterator

from painnet.errors import counted, listing
from painnet.evaluation.run_folder import Result
from painnet.evaluation.wording import ALIGNED_ON, metric_title

REFERENCES = {
    "Ang et al. 2008": (
        "Filter bank common spatial pattern (FBCSP) in brain-computer interface. IJCNN, 2390–2397."
    ),
    "Barachant et al. 2012": (
        "Multiclass brain–computer interface classification by Riemannian geometry. IEEE Trans. "
        "Biomed. Eng. 59, 920–928."
    ),
    "Buitrago-Osorio et al.": (
        "EEG-based pain detection using kernel spectral connectivity network with preserved "
        "spatio-frequency interpretability. Preprint."
    ),
    "Gramfort et al. 2013": "MEG and EEG data analysis with MNE-Python. Front. Neurosci. 7, 267.",
    "He and Wu 2020": (
        "Transfer learning for brain–computer interfaces: a Euclidean space data alignment "
        "approach. IEEE Trans. Biomed. Eng. 67, 399–410."
    ),
    "Lawhern et al. 2018": (
        "EEGNet: a compact convolutional neural network for EEG-based brain–computer interfaces. "
        "J. Neural Eng. 15, 056013."
    ),
    "Mathrawala et al.": (
        "EEG-based acute pain classification: machine learning model comparison and real-time "
        "clinical feasibility. Preprint."
    ),
    "Ramoser et al. 2000": (
        "Optimal spatial filtering of single trial EEG during imagined hand movement. IEEE "
        "Trans. Rehabil. Eng. 8, 441–446."
    ),
    "Rezzouk et al.": (
        "Towards generalizable learning models for EEG-based identification of pain perception."
    ),
    "Schirrmeister et al. 2017": (
        "Deep learning with convolutional neural networks for EEG decoding and visualization. "
        "Hum. Brain Mapp. 38, 5391–5420."
    ),
    "Song et al. 2023": (
        "EEG Conformer: convolutional transformer for EEG decoding and visualization. IEEE "
        "Trans. Neural Syst. Rehabil. Eng. 31, 710–719."
    ),
    "Tasci et al. 2024": (
        "Black-white hole pattern: an investigation on the automated chronic neuropathic pain "
        "detection using EEG signals. Cogn. Neurodyn."
    ),
    "Teel et al. 2022": (
        "Accurate classification of pain experiences using wearable electroencephalography in "
        "adolescents with and without chronic musculoskeletal pain. Front. Pain Res. 3, 991793."
    ),
    "Zanini et al. 2018": (
        "Transfer learning: a Riemannian geometry framework with applications to brain–computer "
        "interfaces. IEEE Trans. Biomed. Eng. 65, 1107–1116."
    ),
}
MODELS = {
    "ggn": "a graph-generative network (Rezzouk et al.)",
    "kcs_fcnet": "KCS-FCNet (Buitrago-Osorio et al.)",
    "deep4net": "Deep4Net (Schirrmeister et al. 2017)",
    "shallow_fbcsp": "ShallowFBCSPNet (Schirrmeister et al. 2017)",
    "eegnet": "EEGNet (Lawhern et al. 2018)",
    "eeg_conformer": "EEG Conformer (Song et al. 2023)",
    "csp_svm": "common spatial patterns with a support vector machine (Ramoser et al. 2000)",
    "mdm": "minimum distance to the mean covariance (Barachant et al. 2012)",
    "tslr": "logistic regression in the tangent space of covariances (Barachant et al. 2012)",
    "fbts": "ridge regression in the tangent spaces of a filter bank (Barachant et al. 2012)",
    "fbcsp": "filter-bank common spatial patterns (Ang et al. 2008)",
    "power_svm": "a classifier of band power (Buitrago-Osorio et al.)",
    "cold_pain": "a classifier of spectral, entropy and network features (Teel et al. 2022)",
    "acute_pain": "a classifier of spectral, temporal and wavelet features (Mathrawala et al.)",
    "bwhpat": "the black-white hole pattern with nearest neighbours (Tasci et al. 2024)",
}


def methods(result: Result) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    text = " ".join([*_data(result), *_model(result), *_statistics(result)])
    return text, [f"{key.rstrip('.')}. {rest}" for key, rest in REFERENCES.items() if key in text]


def _data(result: Result) -> Iterator[str]:
    data, config = result.record["data"], result.config
    steps, windows = config.preprocess, config.windows
    yield (
        f"We analysed {'simulated ' * data['simulated']}EEG of "
        f"{counted(len(data['subjects']), 'subject')} "
        f"on {counted(len(data['ch_names']), 'channel')}, in the classes "
        f"{listing(data['classes'])}."
    )
    for column, rules in config.data.where.items():
        yield f"Only those whose {column} was {' or '.join(rules)} were included."
    if config.data.chosen_by:
        yield (
            f"Subjects were chosen for a balanced accuracy above {config.data.chosen_above:g} in "
            "an earlier run."
        )
    elif config.data.subjects:
        yield "They were a named subset of the dataset."
    reference = steps.reference if isinstance(steps.reference, list) else [steps.reference or ""]
    done = [
        steps.notch and f"notch-filtered at {steps.notch:g} Hz and its harmonics",
        steps.l_freq and f"high-passed at {steps.l_freq:g} Hz",
        steps.h_freq and f"low-passed at {steps.h_freq:g} Hz",
        steps.sfreq and f"resampled to {steps.sfreq:g} Hz",
        steps.causal and "all by causal filters",
        steps.bad_channels and "repaired by interpolating bad channels",
        steps.ica and "cleared of eye and muscle components by FastICA",
        steps.reference and f"re-referenced ({listing(reference).replace('_', ' ')})",
    ]
    if applied := [step for step in done if isinstance(step, str)]:
        yield f"Each recording was {', '.join(applied)}, using MNE-Python (Gramfort et al. 2013)."
    timing = (
        f", from {windows.marker_span[0]:g} s after each marker"
        if windows.events or windows.tmin is not None
        else ""
    )
    overlap = f", overlapping by {windows.overlap:.0%}" if windows.overlap and not timing else ""
    yield (
        f"There were {counted(data['n_windows'], 'window')} of "
        f"{data['n_times'] / data['sfreq']:g} s at {data['sfreq']:g} Hz{timing}{overlap}."
    )
    if steps.baseline:
        yield f"The mean from {steps.baseline[0]:g} to {steps.baseline[1]:g} s was subtracted."
    if steps.reject:
        yield f"Windows above {steps.reject:g} µV peak to peak had been rejected."


def _model(result: Result) -> Iterator[str]:
    config = result.config
    model, split, trainer = config.model, config.split, config.trainer
    params = listing((f"{key} = {value}" for key, value in model.params.items()), 30)
    title = MODELS.get(model.name, model.name)
    yield f"The model was {title}{f', with {params}' * bool(model.params)}."
    if config.align != "none":
        kind = {
            "euclidean": "Euclidean alignment (He and Wu 2020)",
            "riemann": "Riemannian recentring (Zanini et al. 2018)",
            "zscore": "z-scoring",
        }[config.align]
        yield (
            f"Each subject was aligned by {kind}; a test subject on {ALIGNED_ON[config.align_on]}."
        )
    if trainer.augment and result.fold_tables("history"):
        yield f"Training windows were augmented ({listing(trainer.augment).replace('_', ' ')})."
    draws = (
        f"random draws of {split.test_share:.0%} of" if split.shuffle else "consecutive blocks of"
    )
    yield {
        "loso": "Each subject in turn was the test set.",
        "holdout": f"A share of {split.test_share:.0%} of the subjects was held out for the test.",
        "group_kfold": f"It was tested in {split.fold_count} folds of whole subjects.",
        "within": f"It was tested within each subject, on {split.fold_count} {draws} their trials.",
    }[split.scheme]
    if result.fold_tables("history"):
        yield (
            f"Inputs were z-scored as the training windows were, and it was trained with Adam "
            f"(learning rate {trainer.lr:g}, batches of {trainer.batch_size}) on the "
            f"class-weighted cross-entropy for at most {counted(trainer.max_epochs, 'epoch')}."
        )
        if split.validation_share:
            unit = "trials" if split.scheme == "within" else "subjects"
            stage, _, name = trainer.monitor.partition("_")
            yield (
                f"A share of {split.validation_share:.0%} of the "
                f"{'other ' * (split.scheme != 'holdout')}{unit} served for validation, and the "
                f"epoch with the best {'validation' if stage == 'val' else 'training'} "
                f"{name.replace('_', ' ')} was kept."
            )
    if keys := dict.fromkeys(key for grid in config.tune.grid for key in grid):
        yield (
            f"Inner cross-validation, grouped by "
            f"{'trial' if split.scheme == 'within' else 'subject'}, chose "
            f"{listing(keys)} in each fold ({metric_title(config.tune.metric)})."
        )


def _statistics(result: Result) -> Iterator[str]:
    test, version = result.summary["test"], result.record["versions"]["painnet"]
    widened = (
        f", widened by a factor of {test['widening']:g} because the folds share training subjects"
        * (test["widening"] > 1)
    )
    yield (
        "Scores are means over subjects, with 95% intervals from 10,000 bootstrap draws of "
        f"subjects. The one-sided test against chance permuted {test['permuted']} "
        f"{test['n_permutations']:,} times with the predictions fixed{widened}. "
        f"The analysis used painnet {version}, with the seed {result.config.seed}."
    )
