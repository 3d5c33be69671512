"""YAML text to a tree that keeps each value as it was typed, and the line it was typed on.

YAML's own typing would read the subject ``010`` as 8 and the class ``no`` as false.
"""

from dataclasses import dataclass
from typing import Any

import yaml

from painnet.errors import PainnetError, first_line

MAX_BYTES = 2**20
MAX_DEPTH = 20
MAX_VALUES = 10_000
MAX_VALUE_LENGTH = 4096


@dataclass(frozen=True)
class Entry:
    """A text, a list of entries or a mapping to entries."""

    value: "str | list[Entry] | dict[str, Entry]"
    origin: str
    quoted: bool = False

    @property
    def is_null(self) -> bool:
        return not self.quoted and self.value in ("", "~", "null", "Null", "NULL")


def parse(text: str, source: str, *, numbered: bool = True) -> Entry:
    """Parse one YAML document. ``source`` names it in messages."""
    try:
        size = _Size(source)
        depth = 0
        # The composer recurses, so the nesting is checked first on the flat stream of events.
        for event in yaml.parse(text, Loader=yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            size.add(depth, 0.25)
        node = yaml.compose(text, Loader=yaml.SafeLoader)
    except PainnetError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise PainnetError(_describe(error, source, numbered)) from error
    if node is None:
        return Entry("", source)
    return _Builder(source, numbered).build(node, 0)


def _describe(error: Exception, source: str, numbered: bool) -> str:
    mark = getattr(error, "problem_mark", None)
    place = f"{source}, line {mark.line + 1}" if mark and numbered else source
    problem = getattr(error, "problem", None) or first_line(error)
    if "escape" in problem:
        fix = "Write a path with / or put it in single quotes."
    elif "\\t" in problem:
        fix = "Use spaces, not tabs."
    else:
        fix = "Check the indentation, brackets and quotes."
    return f"{place}: this is not valid YAML: {problem}.\n{fix}"


class _Size:
    def __init__(self, source: str) -> None:
        self.source = source
        self.values = 0.0

    def add(self, depth: int, values: float = 1) -> None:
        self.values += values
        if depth > MAX_DEPTH:
            raise PainnetError(
                f"{self.source} is nested deeper than the limit of {MAX_DEPTH} levels, "
                "aliases included. Flatten it."
            )
        if self.values > MAX_VALUES:
            raise PainnetError(
                f"{self.source} holds more than the limit of {MAX_VALUES:,} values, "
                "aliases included. Shorten it."
            )


class _Builder:
    def __init__(self, source: str, numbered: bool) -> None:
        self.source = source
        self.numbered = numbered
        self.size = _Size(source)

    def origin(self, node: Any) -> str:
        return f"{self.source}, line {node.start_mark.line + 1}" if self.numbered else self.source

    def build(self, node: Any, depth: int) -> Entry:
        self.size.add(depth)
        origin = self.origin(node)
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise PainnetError(f"{origin}: YAML tags are not supported. Remove {node.tag[:80]}.")
        if isinstance(node, yaml.ScalarNode):
            return Entry(self.text(node), origin, quoted=node.style is not None)
        if isinstance(node, yaml.SequenceNode):
            return Entry([self.build(item, depth + 1) for item in node.value], origin)
        return Entry(self.mapping(node, depth), origin)

    def text(self, node: Any) -> str:
        text: str = node.value
        if len(text) > MAX_VALUE_LENGTH:
            raise PainnetError(
                f"{self.origin(node)}: a value is longer than the limit of "
                f"{MAX_VALUE_LENGTH:,} characters. Shorten it."
            )
        if any(char == "\x00" or "\ud800" <= char <= "\udfff" for char in text):
            raise PainnetError(f"{self.origin(node)}: {text!r} is not valid text. Retype it.")
        return text

    def mapping(self, node: Any, depth: int) -> dict[str, Entry]:
        own: dict[str, Entry] = {}
        inherited: dict[str, Entry] = {}
        for key_node, value_node in node.value:
            origin = self.origin(key_node)
            if not isinstance(key_node, yaml.ScalarNode):
                raise PainnetError(f"{origin}: a key must be a word, not a list or a mapping.")
            key = self.text(key_node).strip()
            entry = self.build(value_node, depth + 1)
            if key_node.tag.endswith(":merge"):
                for parent in entry.value if isinstance(entry.value, list) else [entry]:
                    if not isinstance(parent.value, dict):
                        raise PainnetError(f"{origin}: << takes a mapping or a list of them.")
                    inherited = parent.value | inherited
            elif key in own:
                raise PainnetError(f"{origin}: the key {key} is given twice. Keep one.")
            else:
                own[key] = Entry(entry.value, origin, entry.quoted)
        return inherited | own
