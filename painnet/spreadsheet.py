"""CSV that a spreadsheet opens without running any of it."""

import re
from typing import Any

import pandas as pd


def _as_text(cell: Any) -> Any:
    formula = isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell)
    return f"'{cell}" if formula and not re.fullmatch(r"[-+]\d+(\.\d+)?", cell) else cell


def spreadsheet_csv(table: pd.DataFrame, *, header: bool = True) -> str:
    """An apostrophe goes before any text that would be taken for a formula."""
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude="number"):
        safe[column] = safe[column].map(_as_text)
    return safe.to_csv(index=False, header=header, lineterminator="\n")
