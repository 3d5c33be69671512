"""Files that are already cut into epochs, whose event names are the labels."""

import os
import re
from pathlib import Path

from painnet.config import Config
from painnet.data.readers import manifest
from painnet.data.readers.bids import is_first_split
from painnet.data.readers.folders import dataset_root, file_recording, files_under, nothing_matches
from painnet.data.recording import Span, Study
from painnet.errors import PainnetError

ABOUT = (
    "data.root should be a folder of MNE epochs (*-epo.fif) or epoched EEGLAB files (*.set), or a "
    "table with the columns file and subject."
)
_FILE = re.compile(r"(.+?)([-_]epo\.fif(\.gz)?|\.set)", re.IGNORECASE)
_BIDS_SUBJECT = re.compile(r"(?:^|[/_])sub-([^\W_]+)")
_NUMBERED_SUBJECT = re.compile(
    r"(?:^|[/_ -])((?:subject|subj|sub|participant|patient|id|vp|s|p)[_ -]?\d+)", re.IGNORECASE
)


def read(config: Config) -> Study:
    if config.data.root and os.path.isfile(config.data.root):
        if _FILE.fullmatch(Path(config.data.root).name):
            raise PainnetError(f"data.root names one file of epochs.\n{ABOUT}")
        return manifest.read(config, needs_labels=False)
    root = dataset_root(config, ABOUT)
    paths = [
        path for path in files_under(root) if _FILE.fullmatch(path.name) and is_first_split(path)
    ]
    if not paths:
        raise nothing_matches(root, ABOUT)
    return Study(
        [file_recording(path, root, _subject(path, root), Span(), config) for path in paths]
    )


def _subject(path: Path, root: Path) -> str:
    """A wrong guess would put one person on two sides of a split, so only clear names count."""
    name = path.relative_to(root).as_posix()
    if found := _BIDS_SUBJECT.search(name) or _NUMBERED_SUBJECT.search(name):
        return found[1]
    stem = _FILE.sub(r"\1", name)
    if not stem.isalnum():
        raise PainnetError(
            f"{name} does not say whose recording it is.\nPut sub-<id> in the files' names, or set "
            "data.root to a table with the columns file and subject."
        )
    return stem
