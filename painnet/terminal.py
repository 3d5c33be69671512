"""Progress on stderr: live bars on a terminal, nothing that would litter a log file."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeRemainingColumn,
)

Item = TypeVar("Item")


def console(*, stderr: bool = False) -> Console:
    """A console that prints the user's text as it is: ``[red]`` is a subject id, not a colour."""
    plain = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not plain.is_terminal:
        plain.width = 120
    return plain


def tracked(items: Iterable[Item], total: int, title: str, *, show: bool) -> Iterator[Item]:
    """Pass items through, under a progress bar."""
    errors = console(stderr=True)
    if not (show and errors.is_terminal):
        if show:
            errors.print(f"{title} ({total})")
        yield from items
        return
    columns = TextColumn(title), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(*columns, console=errors, transient=True) as progress:
        yield from progress.track(items, total)
