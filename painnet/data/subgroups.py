"""Limit a study to some people: by what is known of them, or by their score in another run."""

import operator
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from painnet.config import DataConfig
from painnet.data.planning import Plan
from painnet.data.tables import parse_number
from painnet.errors import PainnetError, listing, suggestion
from painnet.storage import read_json
from painnet.text import fold

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


def _matches(cell: str, rule: str) -> bool:
    sign, text = re.fullmatch(r"\s*([<>]=?|)(.*)", rule, re.DOTALL).groups()  # type: ignore[union-attr]
    number, bound = parse_number(cell), parse_number(text)
    if number is None or bound is None:
        return fold(cell) == fold(rule)
    return bool(_COMPARISONS.get(sign, operator.eq)(number, bound))


def keep_subgroup(plans: Sequence[Plan], where: Mapping[str, Sequence[str]]) -> None:
    """Keep the windows whose details match one of each column's rules."""
    for column, rules in where.items():
        details = [window.details for plan in plans for window in plan.cutting.windows]
        columns = {fold(name): name for each in details for name in each}
        if fold(column) not in columns:
            raise PainnetError(
                f"data.where: the cohort has no column {column!r}. {suggestion(column, columns)}"
            )
        name = columns[fold(column)]
        cells = {each.get(name, "") for each in details}
        wanted = {cell for cell in cells if any(_matches(cell, rule) for rule in rules)}
        if not wanted:
            raise PainnetError(
                f"data.where: nobody's {column} is {listing(rules)}. It is "
                f"{listing(sorted(cells))}."
            )
        for plan in plans:
            kept = [window.details.get(name, "") in wanted for window in plan.cutting.windows]
            plan.keep(kept, "not in data.where")


def chosen_by_score(data: DataConfig) -> list[str]:
    """The subjects whose balanced accuracy in the run ``chosen_by`` is above ``chosen_above``."""
    try:
        scores = read_json(Path(data.chosen_by or "").expanduser() / "summary.json")["subjects"]
        chosen = [who for who in scores if scores[who]["balanced_accuracy"] > data.chosen_above]
    except (PainnetError, KeyError, TypeError) as error:
        raise PainnetError(f"data.chosen_by: {data.chosen_by} is no finished run.") from error
    if not chosen:
        raise PainnetError(
            f"Nobody scores above {data.chosen_above:g} in {data.chosen_by}. "
            "Lower data.chosen_above."
        )
    return chosen
