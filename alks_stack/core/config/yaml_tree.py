"""YAML as a tree that remembers its lines and leaves the meaning of each word to the schema."""

from pathlib import Path
from typing import NamedTuple

import yaml

from alks_stack.core.errors import InputError
from alks_stack.core.parsing.files import read_text

MAX_BYTES = 2**20
MAX_DEPTH = 16
MAX_ENTRIES = 20_000


class YamlNode(NamedTuple):
    """A word, list or mapping, and where it stands. `None` is a key with nothing after it."""

    content: "str | list[YamlNode] | dict[str, YamlNode] | None"
    place: str


def read_yaml(path: Path) -> YamlNode:
    text = read_text(path, max_bytes=MAX_BYTES)
    try:
        _refuse_deep_nesting(text, path)
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML ({error.problem}).") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: holds a character that YAML forbids.") from None
    return YamlNode(None, str(path)) if root is None else _Builder(path).entry(root, 0)


def _refuse_deep_nesting(text: str, path: Path) -> None:
    """Checks the depth on the flat event stream, because composing the tree recurses."""
    depth = 0
    for event in yaml.parse(text, Loader=yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise InputError(f"{path}, line {line}: nested deeper than {MAX_DEPTH} levels.")


class _Builder:
    """Builds the tree, and limits its size: aliases can make a small file a huge tree."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._entries = 0

    def _place(self, node: yaml.Node) -> str:
        return f"{self._path}, line {node.start_mark.line + 1}"

    def entry(self, node: yaml.Node, depth: int) -> YamlNode:
        place = self._place(node)
        self._entries += 1
        if self._entries > MAX_ENTRIES or depth > MAX_DEPTH:
            raise InputError(f"{place}: more than {MAX_ENTRIES} entries or {MAX_DEPTH} levels.")
        if isinstance(node, yaml.ScalarNode):
            return YamlNode(None if node.tag.endswith(":null") else node.value, place)
        if isinstance(node, yaml.SequenceNode):
            return YamlNode([self.entry(item, depth + 1) for item in node.value], place)
        mapping: dict[str, YamlNode] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{self._place(key)}: a key must be a plain word.")
            if key.value in mapping:
                raise InputError(f"{self._place(key)}: '{key.value}' is given twice.")
            mapping[key.value] = YamlNode(self.entry(value, depth + 1).content, self._place(key))
        return YamlNode(mapping, place)
