"""A sweep's ``slurm`` section: sbatch options, and a few keys of our own."""

import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass

from painnet.config.convert import convert
from painnet.config.document import Entry
from painnet.errors import PainnetError

Options = dict[str, str | bool]
_OURS = ("array", "dependency", "output", "error", "wrap", "wait", "parsable", "chdir", "open-mode")
_GPU = re.compile(r"gpus?(-.*)?|.*-per-gpu|gres-flags")


@dataclass(frozen=True)
class SlurmOptions:
    sbatch: Options
    cpu: Options
    """What differs for the jobs that need no GPU."""
    setup: list[str]
    max_parallel: int | None
    python: str

    @classmethod
    def of(cls, section: Mapping[str, Entry]) -> "SlurmOptions":
        rest, empty = dict(section), Entry("", "slurm")
        setup = convert(rest.pop("setup", empty), list[str] | None, "slurm.setup") or []
        cap = convert(rest.pop("max_parallel", empty), int | None, "slurm.max_parallel")
        python = convert(rest.pop("python", empty), str | None, "slurm.python")
        cpu = rest.pop("cpu", empty)
        if not (cpu.is_null or isinstance(cpu.value, dict)):
            raise PainnetError(f"{cpu.origin}: slurm.cpu must be a mapping of sbatch options.")
        if cap is not None and cap < 1:
            raise PainnetError(f"slurm.max_parallel must be at least 1, but it is {cap}.")
        cpu_section = dict(cpu.value) if isinstance(cpu.value, dict) else {}
        cpu_section |= {key[4:]: rest.pop(key) for key in list(rest) if key.startswith("cpu.")}
        return cls(_options(rest), _options(cpu_section), setup, cap, python or sys.executable)

    def for_job(self, *, gpu: bool) -> Options:
        if gpu:
            return dict(self.sbatch)
        options = {name: value for name, value in self.sbatch.items() if not _GPU.fullmatch(name)}
        for name in "gres", "tres-per-task":
            others = [each for each in str(options.get(name, "")).split(",") if "gpu" not in each]
            options[name] = ",".join(others) or False
        return options | self.cpu


def _options(section: Mapping[str, Entry]) -> Options:
    """True stands for a flag, and False for an option that is left out."""
    options: Options = {}
    for key, entry in section.items():
        name = key.lstrip("-").replace("_", "-")
        if not re.fullmatch(r"[a-z][a-z-]+", name):
            raise PainnetError(f"{entry.origin}: {key!r} is not the long name of an sbatch option.")
        if name in _OURS:
            raise PainnetError(
                f"{entry.origin}: painnet sets sbatch's {name} itself. Remove it; "
                "slurm.max_parallel caps the tasks at a time."
            )
        text = "false" if entry.is_null else convert(entry, str, f"slurm.{key}")
        if not text.isprintable():
            raise PainnetError(f"{entry.origin}: slurm.{key} must be one line of text.")
        options[name] = {"true": True, "false": False}.get(text.lower(), text)
    return options
