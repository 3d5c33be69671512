"""Prepare 108 simulated people, then train one epoch of a fold. It needs 14 GB of scratch disk."""

import argparse
import os
import tempfile

from measuring import measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cpu")
    accelerator = parser.parse_args().device.partition(":")[0]
    print("ShallowFBCSPNet, 108 people, 64 channels × 1000 samples; target: 3,000 MB")
    print("windows each  cohort GB  prepare s  peak MB  one epoch s  peak MB")
    for n_windows in 50, 500:
        with tempfile.TemporaryDirectory() as folder:
            people = f"data.simulation={{n_subjects: 108, n_trials: {n_windows}, n_channels: 64}}"
            settings = ["--config", "shallow_fbcsp_loso", people, f"output={folder}/run"]
            settings += ["trainer.max_epochs=1", f"trainer.accelerator={accelerator}"]
            env = os.environ | {"PAINNET_CACHE": folder}
            prepare = measure(["-m", "painnet", "prepare", *settings], env)
            train = measure(["-m", "painnet", "train", *settings, "--fold", "s001"], env)
        size = 108 * n_windows * 64 * 1000 * 4 / 1e9
        print(
            "{:12}  {:9.1f}  {:9.0f}  {:7.0f}  {:11.0f}  {:7.0f}".format(
                n_windows, size, *prepare, *train
            ),
            flush=True,
        )


if __name__ == "__main__":
    main()
