"""braindecode's augmentations, by the names in ``trainer.augment``."""

from collections.abc import Callable, Mapping
from typing import Any

from torch import Tensor


def augmentation(
    probabilities: Mapping[str, float], sfreq: float, n_times: int
) -> Callable[[Tensor], Tensor] | None:
    """Each acts on a window with its probability, and draws from NumPy's numbers of that epoch."""
    if not probabilities:
        return None
    from braindecode import augmentation as known

    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "time_reverse": (known.TimeReverse, {}),
        "sign_flip": (known.SignFlip, {}),
        "ft_surrogate": (known.FTSurrogate, {}),
        "channels_dropout": (known.ChannelsDropout, {}),
        "gaussian_noise": (known.GaussianNoise, {}),
        "smooth_time_mask": (known.SmoothTimeMask, {"mask_len_samples": max(1, n_times // 10)}),
        "frequency_shift": (known.FrequencyShift, {"sfreq": sfreq, "max_delta_freq": 1}),
        "amplitude_scale": (known.AmplitudeScale, {}),
    }
    steps = [kinds[name][0](float(p), **kinds[name][1]) for name, p in probabilities.items()]

    def augment(windows: Tensor) -> Tensor:
        for step in steps:
            windows = step(windows)
        return windows

    return augment
