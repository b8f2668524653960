"""Rewrites the generated tables in docs/: each stands between two comments that name it."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from itertools import groupby
from math import isfinite
from pathlib import Path

from alks_stack.core import topics
from alks_stack.core.config import load_config
from alks_stack.core.config.schema import Setting, settings
from alks_stack.evaluation.catalogue import catalogue
from alks_stack.runtime.conversions import ros_name, ros_type
from alks_stack.runtime.graph.table import NODES

DOCS = Path(__file__).resolve().parent.parent / "docs"

_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(heads: Iterable[str], rows: Iterable[Iterable[str]]) -> Iterator[str]:
    names = list(heads)
    yield f"| {' | '.join(names)} |"
    yield "|---" * len(names) + "|"
    for row in rows:
        yield f"| {' | '.join(cell.replace('|', '&#124;') for cell in row)} |"


def _graph() -> Iterator[str]:
    yield from ("```mermaid", "flowchart LR", "  inputs([sensors, cabin, chassis])")
    for node in NODES:
        for other in NODES:
            if set(other.outputs) & set(node.inputs.values()):
                starts = set(other.outputs) & set(node.triggers)
                yield f"  {other.name} {'==>' if starts else '-.->'} {node.name}"
        if any(topic.name.startswith("alks/input") for topic in node.triggers):
            yield f"  inputs ==> {node.name}"
    yield from ("  gate ==> vehicle([vehicle interface])", "```")


def _topics() -> Iterator[str]:
    def row(topic: topics.Topic[object]) -> tuple[str, ...]:
        package, _, name = ros_type(topic.type).split("/")
        own = package == "alks_stack"
        return (
            f"`{ros_name(topic)}`",
            f"[{name}](../msg/{name}.msg)" if own else f"{package}/{name}",
            topic.delivery.name.lower(),
            ", ".join(node.name for node in NODES if topic in node.outputs) or "outside",
            ", ".join(node.name for node in NODES if topic in node.inputs.values()) or "outside",
        )

    return _table(("Topic", "Message", "Delivery", "From", "To"), map(row, topics.ALL))


def _settings() -> Iterator[str]:
    def row(setting: Setting) -> tuple[str, ...]:
        ranged = isfinite(setting.low) and isfinite(setting.high)
        limits = f"{setting.low:g} to {setting.high:g}" if ranged else ""
        value = json.dumps(setting.value, default=asdict)
        return f"`{setting.key}`", f"`{value}`", limits, setting.meaning

    leaves = settings(load_config())
    for section, group in groupby(leaves, lambda s: s.key.rpartition(".")[0].split(".")[0]):
        yield f"\n### {section or 'Top level'}\n"
        yield from _table(("Key", "Default", "Range", "Meaning"), map(row, group))


def _scenarios() -> Iterator[str]:
    def row(key: tuple[str, str]) -> tuple[str, ...]:
        names = [c.name for c in catalogue().values() if (c.regulation, c.test) == key]
        shown = names if not key[0] else names[:2]
        more = ", …" if len(shown) < len(names) else ""
        listed = ", ".join(f"`{name}`" for name in shown) + more
        return " ".join(key).strip() or "Others", str(len(names)), listed

    tests = sorted({(case.regulation, case.test) for case in catalogue().values()})
    return _table(("Test", "Cases", "Names"), map(row, tests))


_TABLES: dict[str, Callable[[], Iterator[str]]] = {
    "graph": _graph,
    "topics": _topics,
    "settings": _settings,
    "scenarios": _scenarios,
}


def refreshed(text: str) -> str:
    return _BLOCK.sub(lambda m: m[1] + "\n".join(_TABLES[m[2]]()) + "\n" + m[3], text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
