import pytest

import painnet
from tests.support import manifest_config, write_study

CAUSAL = (
    "preprocess={l_freq: 1, h_freq: 30, notch: 25, sfreq: 80, reference: average, causal: true}"
)


@pytest.fixture(scope="session")
def study(tmp_path_factory, _private_cache):
    """Recordings, and a function that trains a model on them and exports it."""
    folder = tmp_path_factory.mktemp("live")
    root = write_study(folder, "abc")

    def exported(name, *overrides):
        if not (folder / name).exists():
            settings = CAUSAL, "windows.length=1.5", "model.name=tslr", "split.scheme=holdout"
            config = manifest_config(root, *settings, f"output={folder}/run_{name}", *overrides)
            painnet.export(painnet.run(config, report=False).path, folder / name)
        return folder / name

    return folder, exported
