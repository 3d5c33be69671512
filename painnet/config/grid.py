"""The points of ``tune.grid``."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from painnet.config.loading import changed
from painnet.config.schema import Config, TuneConfig
from painnet.errors import PainnetError

MAX_POINTS = 1000
_SECTIONS = ("model.params.", "trainer.")


def candidates(config: Config) -> Iterator[tuple[dict[str, Any], Config]]:
    """Each point of the grid, and the config that it makes."""
    grids = [grid for grid in config.tune.grid if grid]
    if sum(math.prod(map(len, grid.values())) for grid in grids) > MAX_POINTS:
        raise PainnetError(f"tune.grid has more than the limit of {MAX_POINTS:,} points.")
    plain = replace(config, tune=TuneConfig())
    for grid in grids:
        for key, values in grid.items():
            if not values or ("." in key and not key.startswith(_SECTIONS)):
                raise PainnetError(
                    f"tune.grid: {key} must be a parameter of the model or a key under trainer, "
                    "with a list of values."
                )
        keys = [key if "." in key else f"model.params.{key}" for key in grid]
        for choice in product(*grid.values()):
            point = dict(zip(keys, choice, strict=True))
            yield point, changed(plain, point)
