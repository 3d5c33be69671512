"""Fill the tables of docs/config.md from the schema: `make docs`."""

import ast
import inspect
import json
import re
from collections.abc import Iterator
from dataclasses import is_dataclass
from itertools import pairwise
from pathlib import Path

from painnet import Config

PAGE = Path(__file__).parents[1] / "docs" / "config.md"


def rows(section: object, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each key's section, and its row. A key's meaning is the text below it in the schema."""
    body = ast.parse(inspect.getsource(type(section))).body[0].body
    meanings = {
        key.target.id: " ".join(text.value.value.split())
        for key, text in pairwise(body)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
    }
    for name, value in vars(section).items():
        if is_dataclass(value):
            yield from rows(value, f"{prefix}{name}.")
            continue
        default = "" if value in (None, [], {}) else "`{}`".format(json.dumps(value).strip('"'))
        yield (
            prefix.split(".")[0] or "top",
            f"| `{prefix}{name}` | {default} | {meanings[name][:-1]} |",
        )


def filled(page: str) -> str:
    def table(found: re.Match[str]) -> str:
        lines = [row for section, row in rows(Config()) if section in found[2].split(", ")]
        return "\n".join(
            [
                found[1],
                "",
                "| Key | Default | Meaning |",
                "| --- | --- | --- |",
                *lines,
                "",
                found[3],
            ]
        )

    return re.sub(r"(<!-- keys: (.*?) -->).*?(<!-- end -->)", table, page, flags=re.DOTALL)


if __name__ == "__main__":
    PAGE.write_text(filled(PAGE.read_text("utf-8")), "utf-8")
