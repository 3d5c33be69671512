"""Stop cleanly when told to, and requeue on Slurm's warning. Each epoch is saved already."""

import os
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from painnet.errors import PainnetError

MAX_REQUEUES = 50


@contextmanager
def interruptible() -> Iterator[list[str]]:
    """SIGTERM and SIGUSR1 act as Ctrl-C does. The list gets the names of those that came."""
    received: list[str] = []

    def stop(number: int, _: Any) -> None:
        received.append(signal.Signals(number).name)
        if len(received) == 1:
            raise KeyboardInterrupt

    names = ("SIGTERM", "SIGUSR1") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = [signal.signal(number, stop) for number in numbers]
    try:
        yield received
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def requeue() -> bool:
    """Put this job back in Slurm's queue, if it is one."""
    job, task = os.environ.get("SLURM_JOB_ID"), os.environ.get("SLURM_ARRAY_TASK_ID")
    if not job:
        return False
    if int(os.environ.get("SLURM_RESTART_COUNT") or 0) >= MAX_REQUEUES:
        raise PainnetError(
            f"This job was requeued {MAX_REQUEUES} times. Raise its time limit, and "
            f"submit it again."
        )
    # The last task of an array bears the array's own id, which would requeue them all.
    name = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{task}" if task else job
    print(
        f"Time is nearly up. Requeueing the job {name}, to go on from its last epoch.", flush=True
    )
    try:
        return subprocess.run(["scontrol", "requeue", name], check=False).returncode == 0
    except OSError:
        return False
