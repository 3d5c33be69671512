import mne
import numpy as np
import pytest

from painnet.config import SimulationConfig
from painnet.data.simulator import simulate


@pytest.fixture(scope="session", params=["simulated", "real"])
def eeg(request):
    """19 channels × 15 s at 250 Hz, in microvolts."""
    if request.param == "simulated":
        return 1e6 * simulate(SimulationConfig(), 0).read(range(19), 0, 3750).astype(float)
    path = request.getfixturevalue("public_data") / "eegmat" / "Subject00_1.edf"
    raw = mne.io.read_raw_edf(path, verbose="error")
    return np.ascontiguousarray(raw.get_data(range(19), 0, 7500, units="uV")[:, ::2])
