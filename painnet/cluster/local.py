"""Run a batch's steps in processes on this machine."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence

import psutil

from painnet.cluster.batch import Batch
from painnet.terminal import tracked


def _name(pid: int) -> str:
    return f"local {socket.gethostname()} {pid} {psutil.Process(pid).create_time():.0f}"


def is_alive(job: str) -> bool:
    try:
        return job == _name(int(job.split()[-2]))
    except psutil.Error:
        return False


def run(batch: Batch, n_processes: int, n_cores: int) -> None:
    """A failed step leaves its log. After a failed preparation, nothing else is tried."""
    numbers = [str(number) for number in range(len(batch.tasks))]
    steps = ["prepare", *numbers, "gather"]
    batch.record({step: {"job": _name(os.getpid()), "log": f"{step}.log"} for step in steps})
    try:
        if not any(_side_by_side(batch, ["prepare"], 1, n_cores)):
            codes = _side_by_side(batch, numbers, n_processes, max(1, n_cores // n_processes))
            list(tracked(codes, len(numbers), "Running folds", show=True))
            list(_side_by_side(batch, ["gather"], 1, n_cores))
    finally:
        batch.record({step: {"job": "", "log": f"{step}.log"} for step in steps})


def _side_by_side(batch: Batch, steps: Sequence[str], at_once: int, threads: int) -> Iterator[int]:
    """Each step's exit code, as it ends."""
    waiting = list(reversed(steps))
    running: list[subprocess.Popen[bytes]] = []
    environment = {"OMP_NUM_THREADS": str(threads), **os.environ}
    try:
        while waiting or running:
            if waiting and len(running) < at_once:
                step = waiting.pop()
                with (batch.path / f"{step}.log").open("ab") as log:
                    command = batch.command(sys.executable, step)
                    running.append(
                        subprocess.Popen(command, stdout=log, stderr=log, env=environment)
                    )
                continue
            time.sleep(0.05)
            for process in [each for each in running if each.poll() is not None]:
                running.remove(process)
                yield process.returncode
    finally:
        for process in running:
            process.terminate()
            process.wait()
