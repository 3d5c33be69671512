"""Ten times the recordings should take `prepare` ten times as long, in the same memory."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pybv
from measuring import measure

from painnet.data.channels import standard_positions

SIZES = (10, 100)
SECONDS, SFREQ, N_CHANNELS = 120, 1000, 64


def write_recordings(folder: Path) -> None:
    rng = np.random.default_rng(0)
    names = list(standard_positions())[:N_CHANNELS]
    for number in range(max(SIZES)):
        volts = 1e-5 * rng.standard_normal((N_CHANNELS, SECONDS * SFREQ), dtype=np.float32)
        pybv.write_brainvision(
            data=volts,
            sfreq=SFREQ,
            ch_names=names,
            fname_base=str(number),
            folder_out=folder,
            fmt="binary_int16",
        )


def main() -> None:
    print(f"prepare: noise, {N_CHANNELS} channels, {SECONDS} s at {SFREQ} Hz; papers/benchmark")
    print("workers  recordings  seconds  peak MB  seconds from the cache")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_recordings(folder)
        for jobs in 1, 2:
            for size in SIZES:
                rows = [f"{number}.vhdr,s{number // 2},{number % 2}" for number in range(size)]
                (folder / "list.csv").write_text("\n".join(["file,subject,label", *rows]))
                command = ["-m", "painnet", "prepare", "--config", "papers/benchmark"]
                command += [
                    "data.name=manifest",
                    f"data.root={folder}/list.csv",
                    f"data.jobs={jobs}",
                ]
                env = os.environ | {"PAINNET_CACHE": str(folder / f"cache-{jobs}")}
                (seconds, peak), (again, _) = measure(command, env), measure(command, env)
                print(f"{jobs:7}  {size:10}  {seconds:7.1f}  {peak:7.0f}  {again:22.1f}")


if __name__ == "__main__":
    main()
