"""Make a decoder from a config or a folder, importing torch only for a network."""

import hashlib
import os
import sys
from collections.abc import Collection
from pathlib import Path

from painnet.config import Config, from_dict
from painnet.data.cohort import Cohort
from painnet.errors import PainnetError, first_line
from painnet.models.names import CLASSICAL, NETWORKS, find_builder, instantiate
from painnet.storage import read_versioned
from painnet.training.decoder import DESCRIPTION_FILE, FORMAT_VERSION, Decoder, Inputs, checksum


def _decoder_class(kind: str) -> type[Decoder]:
    if kind == "network":
        from painnet.training.network_decoder import NetworkDecoder

        return NetworkDecoder
    if kind == "classical":
        from painnet.training.classical_decoder import ClassicalDecoder

        return ClassicalDecoder
    raise PainnetError(f"its kind is {kind!r}, not network or classical.")


def _is_network(config: Config, cohort: Cohort) -> bool:
    name = config.model.name
    if name in NETWORKS or name in CLASSICAL:
        return name in NETWORKS
    model = find_builder(name)
    if not isinstance(model, type):  # a function: see what it returns
        model = type(
            instantiate(
                name,
                config.model.params,
                ch_names=cohort.ch_names,
                sfreq=cohort.sfreq,
                n_times=cohort.n_times,
                n_classes=len(cohort.classes),
                positions=cohort.positions,
                tmin=0.0,
            )
        )
    return "torch" in sys.modules and issubclass(model, sys.modules["torch"].nn.Module)


def build_decoder(config: Config, cohort: Cohort) -> Decoder:
    """An unfitted decoder for ``config.model``, shaped for the cohort's windows and classes."""
    kind = "network" if _is_network(config, cohort) else "classical"
    return _decoder_class(kind)(config, Inputs.of(cohort))


def load_decoder(path: str | os.PathLike[str], *, trust: Collection[str] = ()) -> Decoder:
    """Open a saved decoder, such as ``runs/first/folds/s01/model``. No code in it is run.

    A model from outside painnet is built only if ``trust`` names it, or if it is a network whose
    module the caller has imported already.
    """
    path = Path(path)
    if not (path / DESCRIPTION_FILE).is_file():
        raise PainnetError(
            f"{path} is not a saved decoder: it has no {DESCRIPTION_FILE}.\n"
            "A run keeps its decoders in folds/<id>/model, and painnet export makes one of "
            "all subjects."
        )
    description = read_versioned(path / DESCRIPTION_FILE, FORMAT_VERSION)
    try:
        if description.get("checksum") != checksum(description):
            raise PainnetError(f"{DESCRIPTION_FILE} was changed after it was saved. Copy it again.")
        config = from_dict(description["config"], DESCRIPTION_FILE)
        decoder = _decoder_class(description["kind"])(
            config, Inputs(**description["inputs"]), description["fitted_on"]
        )
        payload = (path / decoder.payload_file).read_bytes()
        if hashlib.sha256(payload).hexdigest() != description["sha256"]:
            raise PainnetError(f"{decoder.payload_file} was changed or cut short. Copy it again.")
        decoder.restore(payload, [trust] if isinstance(trust, str) else trust)
    except PainnetError as error:
        raise PainnetError(f"Cannot load {path}: {error}") from error
    except Exception as error:  # a damaged file makes its readers raise anything at all
        raise PainnetError(f"Cannot load {path}: it is damaged: {first_line(error)}.") from error
    return decoder
