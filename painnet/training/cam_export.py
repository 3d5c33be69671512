"""A callback that saves Grad-CAM++ when a fold's training ends."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer

from painnet.errors import PainnetError
from painnet.explain.cam import grad_cam
from painnet.storage import new_file


class GradCAMExport(Callback):
    """Writes an ``.npz`` file whose ``grad_cam`` is (class, channel, time).

    It is the mean map of each class's test windows, under the weights that early stopping kept,
    and NaN for a class with none.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if getattr(trainer, "datamodule", None) is None:
            raise PainnetError("GradCAMExport needs test windows: call fit with a datamodule.")

    def on_fit_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not trainer.is_global_zero:
            return
        totals: Any = 0
        counts: Any = 0
        for windows, targets in trainer.datamodule.test_dataloader():  # type: ignore[attr-defined]
            maps = grad_cam(pl_module, windows.to(pl_module.device)).cpu()
            own = torch.nn.functional.one_hot(targets, maps.shape[1])[..., None, None]
            totals, counts = totals + (maps * own).sum(dim=0), counts + own.sum(dim=0)
        with new_file(self.path) as partial, partial.open("wb") as file:
            np.savez(file, grad_cam=(totals / counts).numpy())
