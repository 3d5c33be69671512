"""Time and memory of a command in a process of its own."""

import subprocess
import sys
import time
from contextlib import suppress

import psutil


def measure(arguments: list[str], env: dict[str, str]) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the process and its workers, file-backed pages aside."""
    began, peak = time.perf_counter(), 0
    quiet = subprocess.DEVNULL
    with psutil.Popen([sys.executable, *arguments], env=env, stdout=quiet, stderr=quiet) as job:
        while job.poll() is None:
            with suppress(psutil.Error):
                usage = [each.memory_info() for each in (job, *job.children(recursive=True))]
                peak = max(peak, sum(each.rss - getattr(each, "shared", 0) for each in usage))
            time.sleep(0.02)
    if job.returncode:
        raise RuntimeError(f"{arguments} failed with {job.returncode}")
    return time.perf_counter() - began, peak / 1e6
