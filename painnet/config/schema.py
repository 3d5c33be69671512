"""Every config key, with its type and default. ``docs/config.md`` explains them."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class SimulationConfig:
    n_subjects: int = 8
    n_trials: int = 48
    trial_length: float | None = None
    n_channels: int = 19
    n_classes: int = 2
    sfreq: float = 250.0
    effect: float = 1.0
    seed: int = 0


@dataclass
class DataConfig:
    name: str = "simulated"
    root: str | None = None
    subjects: list[str] | None = None
    channels: list[str] | None = None
    classes: list[str] | None = None
    where: dict[str, list[str]] = field(default_factory=dict)
    chosen_by: str | None = None
    chosen_above: float = 0.85
    labels: str | None = None
    tasks: list[str] | None = None
    paradigm: str | None = None
    rename: dict[str, str] = field(default_factory=dict)
    montage: str | None = None
    missing_channels: str = "common"
    unit: str | None = None
    sfreq: float | None = None
    stream: str | None = None
    marker_delay: float = 0.0
    jobs: int | None = None
    simulation: SimulationConfig = field(default_factory=SimulationConfig)


@dataclass
class PreprocessConfig:
    l_freq: float | None = None
    h_freq: float | None = None
    notch: float | None = None
    sfreq: float | None = None
    reference: str | list[str] | None = None
    bad_channels: bool = False
    ica: bool = False
    baseline: list[float] | None = None
    reject: float | None = None
    causal: bool = False


@dataclass
class WindowsConfig:
    length: float | None = None
    overlap: float = 0.0
    events: dict[str, list[str]] | None = None
    followed_by: list[str] | None = None
    offsets: dict[str, float] = field(default_factory=dict)
    tmin: float | None = None
    tmax: float | None = None

    @property
    def fixed_length(self) -> float:
        """Seconds in a window of a continuous recording."""
        return self.length or 4.0

    @property
    def marker_span(self) -> tuple[float, float]:
        """Where a window starts and stops, in seconds from its marker."""
        tmin = self.tmin or 0.0
        return tmin, tmin + self.fixed_length if self.tmax is None else self.tmax


@dataclass
class ModelConfig:
    name: str = "ggn"
    params: dict[str, Any] = field(default_factory=dict)
    fast: bool = True


@dataclass
class SplitConfig:
    scheme: str = "loso"
    validation: float | None = None
    test: float | None = None
    n_folds: int | None = None
    shuffle: bool = False

    @property
    def validation_share(self) -> float:
        default = {"holdout": 0.15, "within": 0.2}.get(self.scheme, 0.3)
        return default if self.validation is None else self.validation

    @property
    def test_share(self) -> float:
        return self.test or (0.15 if self.scheme == "holdout" else 0.2)

    @property
    def fold_count(self) -> int:
        return self.n_folds or (3 if self.scheme == "within" else 5)


@dataclass
class PlateauConfig:
    monitor: str = "val_loss"
    factor: float = 0.5
    patience: int | None = 10
    min_delta: float = 1e-4


@dataclass
class TrainerConfig:
    max_epochs: int = 300
    batch_size: int = 32
    lr: float = 1e-3
    weight_decay: float = 0.0
    monitor: str = "val_balanced_accuracy"
    patience: int | None = 50
    plateau: PlateauConfig = field(default_factory=PlateauConfig)
    augment: dict[str, float] = field(default_factory=dict)
    accelerator: str = "auto"
    devices: int = 1
    strategy: str = "auto"
    precision: str = "32-true"
    num_workers: int = 0


@dataclass
class TuneConfig:
    grid: list[dict[str, list[Any]]] = field(default_factory=list)
    n_folds: int | None = 5
    metric: str = "balanced_accuracy"


@dataclass
class WandbConfig:
    mode: str = "disabled"
    project: str = "painnet"
    entity: str | None = None
    group: str | None = None
    tags: list[str] | None = None


@dataclass
class Config:
    output: str = "runs/${model.name}_${split.scheme}"
    seed: int = 0
    data: DataConfig = field(default_factory=DataConfig)
    preprocess: PreprocessConfig = field(default_factory=PreprocessConfig)
    windows: WindowsConfig = field(default_factory=WindowsConfig)
    model: ModelConfig = field(default_factory=ModelConfig)
    align: str = "none"
    align_on: str = "all"
    calibration_seconds: float = 30.0
    split: SplitConfig = field(default_factory=SplitConfig)
    trainer: TrainerConfig = field(default_factory=TrainerConfig)
    tune: TuneConfig = field(default_factory=TuneConfig)
    explain: bool = False
    wandb: WandbConfig = field(default_factory=WandbConfig)
