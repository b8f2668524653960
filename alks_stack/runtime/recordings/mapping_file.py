"""The small YAML files in which users say what their topics or columns mean."""

from pathlib import Path

from alks_stack.core.config.yaml_tree import YamlNode, read_yaml
from alks_stack.core.errors import InputError, suggestion

FORMAT_VERSION = "1"


def read_section(path: Path, section: str) -> dict[str, YamlNode]:
    """The entries under the file's one key besides `format_version`."""
    root = read_yaml(path).content
    entries = root if isinstance(root, dict) else {}
    for key, entry in entries.items():
        if key not in (section, "format_version"):
            hint = suggestion(key, (section, "format_version"))
            raise InputError(f"{entry.place}: unknown key '{key}'{hint}")
        if key == "format_version" and entry.content != FORMAT_VERSION:
            raise InputError(f"{entry.place}: 'format_version' must be {FORMAT_VERSION}.")
    content = entries[section].content if section in entries else None
    if not isinstance(content, dict):
        raise InputError(f"{path}: needs '{section}:' with 'name: value' lines under it.")
    return dict(content)
