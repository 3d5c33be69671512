"""The decoder of a network: a z-score and weights, trained by Lightning."""

import logging
import random
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np
import safetensors.torch
import torch
from lightning import Callback, Trainer
from lightning.fabric.plugins.environments import LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.fabric.utilities.warnings import PossibleUserWarning
from lightning.pytorch.utilities.seed import isolate_rng
from torch import nn

from painnet.config import TrainerConfig
from painnet.data.cohort import Cohort
from painnet.data.scaling import ChannelScaler
from painnet.data.splits import Fold, derive_seed
from painnet.errors import PainnetError, PainnetWarning, first_line
from painnet.models.names import NETWORKS
from painnet.models.networks.building import build_network
from painnet.training.callbacks import EarlyStopping, History, ReduceOnPlateau, StopOnNaN
from painnet.training.datamodules import FoldDataModule
from painnet.training.decoder import Decoder, OnEpoch
from painnet.training.module import NetworkModule


class NetworkDecoder(Decoder):
    kind = "network"
    payload_file = "weights.safetensors"

    network: nn.Module
    scaler: ChannelScaler
    positions: np.ndarray
    device = torch.device("cpu")

    def _build(self) -> nn.Module:
        model = self.config.model
        return build_network(model.name, **self._signal(), positions=self.positions, **model.params)

    def check(self, cohort: Cohort) -> None:
        self.positions = cohort.positions
        with isolate_rng(include_cuda=False), _contained():
            self._build()
            _trainer(self.config.trainer, [])

    def _fit(self, cohort: Cohort, fold: Fold, on_epoch: OnEpoch | None) -> None:
        settings = self.config.trainer
        data = FoldDataModule(
            cohort, fold, batch_size=settings.batch_size, num_workers=settings.num_workers
        )
        history = History(on_epoch)
        stopping, others = _callbacks(settings, validated=len(fold.validation) > 0)
        self.positions = cohort.positions
        with isolate_rng(), _contained():
            _seed(derive_seed(self.config.seed, "training", fold.id))
            network = self._build()
            module = NetworkModule(
                network,
                len(self.classes),
                lr=settings.lr,
                weight_decay=settings.weight_decay,
                class_weights=data.class_weights,
            )
            trainer = _trainer(settings, [history, stopping, *others])
            try:
                trainer.fit(module, datamodule=data)
            except SystemExit as error:  # Lightning's answer to Ctrl-C, and with code 0 to SIGTERM
                raise KeyboardInterrupt from error
        if stopping.best_epoch is None:
            raise PainnetError(
                f"Fold {fold.id}: the loss became NaN in the first epoch, so there are no weights "
                "to keep.\nLower trainer.lr, and check the amplitudes with painnet prepare."
            )
        self.network, self.scaler, self.history = network.eval(), data.scaler, history.epochs
        self.device = trainer.strategy.root_device

    def _predict(self, windows: np.ndarray) -> np.ndarray:
        network = self.network.to(self.device).eval()
        with torch.no_grad():
            logits = network(torch.from_numpy(self.scaler(windows)).to(self.device))
        return logits.cpu().double().softmax(dim=1).numpy()

    def _dump(self) -> bytes:
        tensors = {f"network.{key}": value for key, value in self.network.state_dict().items()}
        tensors["scaler.mean"] = torch.from_numpy(self.scaler.mean)
        tensors["scaler.std"] = torch.from_numpy(self.scaler.std)
        tensors["positions"] = torch.tensor(self.positions)
        # Copies, because safetensors refuses weights that share memory.
        return safetensors.torch.save({k: v.cpu().contiguous().clone() for k, v in tensors.items()})

    def restore(self, payload: bytes, trust: Collection[str]) -> None:
        name = self.config.model.name
        if name not in NETWORKS and name not in trust and not _is_loaded_network(name):
            raise PainnetError(
                f"its network {name} is not part of painnet, and building it would run that code."
                f"\nIf you know it, import its module first, or pass trust=[{name!r}]."
            )
        tensors = safetensors.torch.load(payload)
        mean, std = tensors.pop("scaler.mean"), tensors.pop("scaler.std")
        self.scaler = ChannelScaler(mean.numpy(), std.numpy())
        self.positions = tensors.pop("positions").numpy()
        with (
            isolate_rng(include_cuda=False),
            warnings.catch_warnings(action="ignore", category=PainnetWarning),
        ):
            self.network = self._build().eval()
        self.network.load_state_dict({k.removeprefix("network."): v for k, v in tensors.items()})


def _is_loaded_network(name: str) -> bool:
    module, _, attribute = name.partition(":")
    found = vars(sys.modules[module]).get(attribute) if module in sys.modules else None
    return isinstance(found, type) and issubclass(found, nn.Module)


def _seed(seed: int) -> None:
    # A user's network may draw from any of the three.
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    torch.manual_seed(seed)


def _callbacks(settings: TrainerConfig, *, validated: bool) -> tuple[EarlyStopping, list[Callback]]:
    """With no validation windows, the last epoch is kept and the plateau follows the training."""

    def available(monitor: str) -> str | None:
        return monitor if validated or not monitor.startswith("val_") else None

    callbacks: list[Callback] = [StopOnNaN()]
    plateau = settings.plateau
    if plateau.patience is not None:
        monitor = available(plateau.monitor) or "train_loss"
        callbacks.append(
            ReduceOnPlateau(monitor, plateau.factor, plateau.patience, plateau.min_delta)
        )
    return EarlyStopping(available(settings.monitor), settings.patience), callbacks


def _trainer(settings: TrainerConfig, callbacks: list[Callback]) -> Trainer:
    on_gpu = settings.accelerator != "cpu" and torch.cuda.is_available()
    try:
        return Trainer(
            accelerator=settings.accelerator,
            devices=1,
            max_epochs=settings.max_epochs,
            callbacks=callbacks,
            deterministic="warn" if on_gpu else None,
            # One process trains a fold, whatever Slurm's variables suggest to Lightning.
            plugins=[LightningEnvironment()],
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            num_sanity_val_steps=0,
        )
    except MisconfigurationException as error:
        raise PainnetError(
            f"trainer.accelerator is {settings.accelerator}: {first_line(error)}.\n"
            "Set it to auto or cpu."
        ) from error


@contextmanager
def _contained() -> Iterator[None]:
    """Keep Lightning's advice off the terminal, and its global switches inside this block."""
    loggers = [logging.getLogger(name) for name in ("lightning.pytorch", "lightning.fabric")]
    levels = [logger.level for logger in loggers]
    deterministic = torch.are_deterministic_algorithms_enabled()
    warn_only = torch.is_deterministic_algorithms_warn_only_enabled()
    try:
        for logger in loggers:
            logger.setLevel(logging.WARNING)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PossibleUserWarning)
            warnings.filterwarnings("ignore", message=".*LeafSpec.* is deprecated")
            warnings.filterwarnings("ignore", message="Total length of `list` across ranks is zero")
            yield
    finally:
        if torch.are_deterministic_algorithms_enabled() != deterministic:
            torch.use_deterministic_algorithms(deterministic, warn_only=warn_only)
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
