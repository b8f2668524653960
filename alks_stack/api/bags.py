"""What a recording holds."""

from collections import Counter
from collections.abc import Iterable
from typing import Any
from warnings import warn

from alks_stack.api.arguments import File, as_tuple, optional_path
from alks_stack.core.config import load_config
from alks_stack.runtime.recordings.bags.bag import Bag, open_bag
from alks_stack.runtime.recordings.bags.roles import RoleAssignment, assign_roles, read_overrides

FORMAT_VERSION = 1  # of `describe_bag`


def describe_bag(
    bag: File, *, roles: File | None = None, role: Iterable[str] = (), config: Iterable[File] = ()
) -> dict[str, Any]:
    """The topics and the role that each would play, as `alks bag --json` prints them."""
    overrides = read_overrides(optional_path(roles), as_tuple(role))
    with open_bag(bag) as opened:
        interface = load_config(*as_tuple(config)).interface
        return _listing(opened, assign_roles(opened, overrides, interface))


def count_messages(bag: File) -> dict[str, int]:
    """The count by topic. Whatever `alks bag` would warn of is a Python warning."""
    with open_bag(bag) as opened:
        counts = Counter[str]()
        for topic in opened.topics:
            counts[topic.name] += topic.count
        for sentence in opened.warnings:
            warn(sentence, stacklevel=2)
    return dict(counts)


def _listing(bag: Bag, assignment: RoleAssignment) -> dict[str, Any]:
    topics = [
        {
            "name": topic.name,
            "type": topic.type,
            "messages": topic.count,
            "role": source.role if (source := assignment.sources.get(topic.name)) else None,
            "remark": assignment.remarks.get(topic.name, ""),
        }
        for topic in bag.topics
    ]
    return {
        "format_version": FORMAT_VERSION,
        "storage": bag.format,
        "messages": bag.count,
        "duration": bag.duration,
        "topics": topics,
        "ambiguities": [sentence for _, sentence in assignment.ambiguities],
        "warnings": bag.warnings,
    }
