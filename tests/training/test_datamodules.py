from dataclasses import replace

import numpy as np
import pytest
import torch
from lightning import Trainer

from painnet import PainnetError
from painnet.config import SplitConfig
from painnet.data import make_folds
from painnet.models import build_network
from painnet.training import HoldoutDataModule, LOSODataModule, NetworkModule
from tests.support import cohort_of

pytestmark = pytest.mark.filterwarnings(
    "ignore::lightning.fabric.utilities.warnings.PossibleUserWarning",
)

MAKERS = [HoldoutDataModule, lambda cohort: LOSODataModule(cohort, test_subject="s01")]


def gather(loader):
    return torch.cat([windows for windows, _ in loader])


@pytest.mark.parametrize("make", MAKERS)
def test_they_work_with_a_users_own_trainer(cohort, make, tmp_path):
    def network():
        return build_network("kcs_fcnet", cohort.ch_names, cohort.sfreq, cohort.n_times, 2)

    data = make(cohort)
    module = NetworkModule(network(), 2, class_weights=data.class_weights)
    trainer = Trainer(max_epochs=1, default_root_dir=tmp_path, logger=False, accelerator="cpu")
    trainer.fit(module, datamodule=data)
    [scores] = trainer.test(module, datamodule=data)
    guesses = torch.cat(trainer.predict(module, datamodule=data)).argmax(dim=1).numpy()
    assert scores["test_accuracy"] == pytest.approx(
        np.mean(guesses == cohort.targets[data.fold.test])
    )

    path = trainer.checkpoint_callback.best_model_path
    assert torch.load(path, weights_only=True)["hyper_parameters"]["n_classes"] == 2
    again = NetworkModule.load_from_checkpoint(path, network=network(), weights_only=True)
    torch.testing.assert_close(again.state_dict(), module.state_dict())


@pytest.mark.parametrize("make", MAKERS)
def test_the_z_score_is_fitted_on_the_training_subjects_only(cohort, make):
    data = make(cohort)
    train = gather(data.train_dataloader())
    np.testing.assert_allclose(train.mean(dim=(0, 2)), 0, atol=1e-5)
    np.testing.assert_allclose(train.std(dim=(0, 2)), 1, atol=1e-3)

    windows = np.array(cohort.windows)
    windows[np.r_[data.fold.validation, data.fold.test]] *= 1000
    spoiled = make(replace(cohort, windows=windows))
    np.testing.assert_array_equal(spoiled.scaler.std, data.scaler.std)
    assert gather(spoiled.test_dataloader()).std() > 100


def test_they_hold_the_folds_of_a_run(cohort):
    fold = make_folds(cohort, SplitConfig("loso"), seed=3)[1]
    assert LOSODataModule(cohort, "s02", seed=3).subjects == fold.subjects(cohort)
    with pytest.raises(PainnetError, match="no subject 's9'"):
        LOSODataModule(cohort, "s9")


def test_class_weights_even_out_the_training_classes():
    data = LOSODataModule(cohort_of({"s": "bbbb", "t": "aaab", "u": "aaab"}), "s")
    assert data.class_weights == pytest.approx([2 / 3, 2])


def test_no_training_batch_holds_a_single_window(cohort):
    data = LOSODataModule(cohort, "s01", batch_size=23)
    assert [len(targets) for _, targets in data.train_dataloader()] == [23]
