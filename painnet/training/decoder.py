"""One interface for a Lightning network and a scikit-learn pipeline."""

import hashlib
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from painnet.config import Config, PreprocessConfig
from painnet.data.channels import standard_names
from painnet.data.classes import natural_key
from painnet.data.cohort import Cohort
from painnet.data.scaling import chunks
from painnet.data.splits import Fold
from painnet.errors import PainnetError, listing
from painnet.storage import new_folder, write_json
from painnet.version import __version__

FORMAT_VERSION = 1
DESCRIPTION_FILE = "decoder.json"

OnEpoch = Callable[[dict[str, float]], None]


@dataclass(frozen=True)
class Inputs:
    """The windows that a decoder takes, and the classes that it tells apart."""

    ch_names: list[str]
    sfreq: float
    n_times: int
    classes: list[str]
    simulated: bool = False

    @classmethod
    def of(cls, cohort: Cohort) -> "Inputs":
        names, classes = list(cohort.ch_names), list(cohort.classes)
        return cls(names, float(cohort.sfreq), cohort.n_times, classes, cohort.simulated)


@dataclass(eq=False)
class Decoder(ABC):
    """``fit``, ``predict_proba``, ``save`` and ``load``. Make one with ``build_decoder``."""

    config: Config = field(repr=False)
    inputs: Inputs
    fitted_on: list[str] = field(default_factory=list)
    """The subjects whose windows shaped it, validation subjects included."""
    history: list[dict[str, float]] = field(default_factory=list, repr=False)
    """A network's metrics in each epoch."""

    kind: ClassVar[str]
    payload_file: ClassVar[str]

    @property
    def ch_names(self) -> list[str]:
        return self.inputs.ch_names

    @property
    def sfreq(self) -> float:
        return self.inputs.sfreq

    @property
    def n_times(self) -> int:
        return self.inputs.n_times

    @property
    def classes(self) -> list[str]:
        return self.inputs.classes

    @property
    def preprocess(self) -> PreprocessConfig:
        return self.config.preprocess

    @property
    def needs_baseline(self) -> bool:
        """Whether it must be told which of a new person's windows are their rest."""
        return False

    def precompute(self, cohort: Cohort, *, progress: bool = False) -> None:  # noqa: B027
        """Do now what all folds share. ``fit`` would do it otherwise."""

    def fit(
        self,
        cohort: Cohort,
        fold: Fold,
        on_epoch: OnEpoch | None = None,
        checkpoint: Path | None = None,
    ) -> Self:
        """Fit afresh on the fold's training and validation windows.

        A network saves its state to ``checkpoint`` after each epoch, and goes on from one that is
        there.
        """
        self._require_inputs(cohort)
        # The test indices go no further than this.
        self._fit(
            cohort, Fold(fold.id, fold.train, fold.validation, fold.test[:0]), on_epoch, checkpoint
        )
        sides = fold.subjects(cohort)
        self.fitted_on = sorted({*sides["train"], *sides["validation"]}, key=natural_key)
        return self

    def predict_proba(
        self, windows: np.ndarray, ch_names: Sequence[str] | None = None
    ) -> np.ndarray:
        """(window, channel, time) in microvolts -> (window, class), in the order of ``classes``.

        The windows must be preprocessed as the cohort's were. Give ``ch_names`` if they have more
        channels or another order.
        """
        self._require_fitted()
        windows = np.asarray(windows)
        expected = (len(self.ch_names if ch_names is None else ch_names), self.n_times)
        if windows.shape[1:] != expected:
            raise PainnetError(
                f"The decoder takes windows of shape (window, {expected[0]}, {expected[1]}), at "
                f"{self.sfreq:g} Hz, but these have the shape {windows.shape}."
            )
        rows = self._rows(ch_names)
        probabilities = [np.empty((0, len(self.classes)))]
        for start in range(0, len(windows), self.config.trainer.batch_size):
            batch = windows[start : start + self.config.trainer.batch_size, rows]
            if not np.isfinite(batch).all():
                raise PainnetError("Some windows hold NaN or infinity. Leave them out.")
            probabilities.append(self._predict(batch))
        return np.concatenate(probabilities)

    def predict_cohort(self, cohort: Cohort, indices: np.ndarray) -> np.ndarray:
        """The probabilities of a cohort's windows, which need not fit in memory."""
        self._require_inputs(cohort)
        return np.concatenate([*map(self.predict_proba, chunks(cohort.windows, indices))])

    def calibrated(self, windows: np.ndarray) -> Self:
        """The decoder for the person of these windows. Most decoders are the same for all."""
        return self

    def _rows(self, ch_names: Sequence[str] | None) -> slice | list[int]:
        if ch_names is None:
            return slice(None)
        row_of = {name: row for row, name in enumerate(standard_names(ch_names))}
        row_of |= {name: row for row, name in enumerate(ch_names)}
        if missing := [name for name in self.ch_names if name not in row_of]:
            raise PainnetError(f"The decoder needs the channels {listing(missing)}, too.")
        return [row_of[name] for name in self.ch_names]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a new folder, whole or not at all."""
        self._require_fitted()
        path = Path(path)
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise PainnetError(f"{path} exists already. Remove it, or choose another folder.")
        payload = self._dump()
        config = asdict(self.config)
        del config["output"], config["data"]["root"]  # a model is shared; one's paths are not
        description = {
            "format_version": FORMAT_VERSION,
            "painnet": __version__,
            "kind": self.kind,
            "inputs": asdict(self.inputs),
            "fitted_on": self.fitted_on,
            "config": config,
            "sha256": hashlib.sha256(payload).hexdigest(),
        }
        with new_folder(path) as folder:
            (folder / self.payload_file).write_bytes(payload)
            write_json(folder / DESCRIPTION_FILE, description)

    @staticmethod
    def load(path: str | os.PathLike[str], *, trust: Collection[str] = ()) -> "Decoder":
        """The same as ``painnet.load_decoder``."""
        from painnet.training.factory import load_decoder

        return load_decoder(path, trust=trust)

    def _require_inputs(self, cohort: Cohort) -> None:
        if Inputs.of(cohort) != self.inputs:
            raise PainnetError("This decoder was built for other channels, windows or classes.")

    def _require_fitted(self) -> None:
        if not self.fitted_on:
            raise PainnetError("This decoder is not fitted yet. Call fit first.")

    def _signal(self) -> dict[str, Any]:
        """The arguments from which every model is built."""
        return {
            "ch_names": self.ch_names,
            "sfreq": self.sfreq,
            "n_times": self.n_times,
            "n_classes": len(self.classes),
        }

    @abstractmethod
    def check(self, cohort: Cohort) -> None:
        """Refuse, without training, a cohort or setting that the model cannot work with."""

    @abstractmethod
    def _fit(
        self, cohort: Cohort, fold: Fold, on_epoch: OnEpoch | None, checkpoint: Path | None
    ) -> None: ...

    @abstractmethod
    def _predict(self, windows: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _dump(self) -> bytes: ...

    @abstractmethod
    def restore(self, payload: bytes, trust: Collection[str]) -> None:
        """Take up the fitted state that ``save`` wrote."""
