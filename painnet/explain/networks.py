"""Every map of one network, for one subject."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import torch
from scipy.spatial.distance import squareform
from torch import Tensor, nn

from painnet.errors import PainnetError
from painnet.explain.cam import grad_cam
from painnet.explain.gradients import integrated_gradients
from painnet.explain.maps import CAM_BANDS, RHYTHMS, band_products, frequency_cam, ks_connectivity
from painnet.explain.sample import Sample
from painnet.features.spectral import below_nyquist

_BATCH = 16


def network_maps(
    network: nn.Module, scaled: Callable[[np.ndarray], np.ndarray], sample: Sample, sfreq: float
) -> dict[str, np.ndarray]:
    """``scaled`` gives the network's input for rows of the cohort. The maps are those of
    ``docs/explanations.md``.
    """
    device = next(network.parameters()).device
    parts = defaultdict(list)
    for start in range(0, len(sample.rows), _BATCH):
        rows, references, targets = (
            each[start : start + _BATCH]
            for each in (sample.rows, sample.references, sample.targets)
        )
        tensors = [
            torch.as_tensor(a, device=device) for a in (scaled(rows), scaled(references), targets)
        ]
        for name, found in _of_windows(network.eval(), *tensors, sfreq=sfreq).items():
            parts[name].append(found)
    values = {name: np.concatenate(each) for name, each in parts.items()}
    links = values.pop("connectivity", None)
    maps = {name: sample.by_class(each) for name, each in values.items()}
    low, high = sample.targets == 0, sample.targets == sample.n_classes - 1
    if links is not None and low.any() and high.any():
        statistic, p = ks_connectivity(links[low], links[high])
        maps |= {"connectivity_ks": squareform(statistic), "connectivity_p": squareform(p)}
    return maps


def _of_windows(
    network: nn.Module, windows: Tensor, references: Tensor, targets: Tensor, *, sfreq: float
) -> dict[str, np.ndarray]:
    slopes = integrated_gradients(network, windows, references, targets).cpu().numpy()
    change, bands = (windows - references).cpu().numpy(), below_nyquist(RHYTHMS, sfreq).values()
    found = {
        "integrated_gradients": (change * slopes).sum(axis=-1),
        "integrated_gradients_bands": band_products(change, slopes, sfreq, bands),
    }
    with suppress(PainnetError):  # a user's network may have no convolution
        own = torch.arange(len(targets), device=targets.device), targets
        found["grad_cam"] = grad_cam(network, windows)[own].cpu().numpy()
        maps = grad_cam(network, windows, upsample=False)[own].cpu().numpy()
        if maps.shape[-1] > windows.shape[-1] / 2:  # it still has the signal's rate
            bands = below_nyquist(CAM_BANDS, sfreq).values()
            found["frequency_cam"] = frequency_cam(maps, sfreq, bands)
    with torch.no_grad():
        for name in "connectivity", "graph":
            if type(network).__module__.startswith("painnet.") and hasattr(network, name):
                found[name] = getattr(network, name)(windows).cpu().numpy()
    return found
