"""Checks a tree of entries against a dataclass of settings and applies it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from math import inf, isfinite
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from alks_stack.core.config.schema import FreeForm
from alks_stack.core.config.yaml_tree import YamlNode
from alks_stack.core.errors import InputError, suggestion

Section = TypeVar("Section")

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def bind(base: Section, entry: YamlNode, prefix: str = "") -> Section:
    """A copy of `base` with the entry's values. Any unknown key or bad value is an error."""
    if entry.content is None:
        return base
    if not isinstance(entry.content, dict):
        what = f"'{prefix[:-1]}'" if prefix else "the file"
        raise InputError(f"{entry.place}: {what} must hold 'key: value' lines.")
    declared = {field.name: field for field in fields(base)}  # type: ignore[arg-type]
    changes = {}
    for name, child in entry.content.items():
        key = prefix + name
        if name not in declared:
            raise InputError(f"{child.place}: unknown key '{key}'{suggestion(name, declared)}")
        if is_dataclass(getattr(base, name)):
            changes[name] = bind(getattr(base, name), child, f"{key}.")
        else:
            changes[name] = _value(declared[name].type, child, key, declared[name].metadata)
    try:
        return replace(base, **changes)  # type: ignore[type-var]
    except InputError as error:
        raise InputError(f"{entry.place}: {error}") from None


def _value(kind: Any, entry: YamlNode, key: str, limits: Mapping[str, Any]) -> object:  # noqa: ANN401
    if is_dataclass(kind) and isinstance(kind, type):
        return bind(kind(), entry, f"{key}.")
    if kind is FreeForm:
        return _free_form(entry, key)
    if get_origin(kind) is tuple:
        return _items(get_args(kind), entry, key, limits)
    if not isinstance(entry.content, str):
        raise InputError(f"{entry.place}: '{key}' needs a single value.")
    word = entry.content.strip()
    if get_origin(kind) is Union:  # a number, or one word in its place
        kind, (alternative,) = get_args(kind)[0], get_args(get_args(kind)[1])
        if word.lower() == alternative:
            return alternative
    if kind is str:
        return entry.content
    if kind is bool or get_origin(kind) is Literal:
        choices = _BOOLEANS if kind is bool else {name.lower(): name for name in get_args(kind)}
        if word.lower() not in choices:
            known = get_args(kind) or ("true", "false")
            raise InputError(f"{entry.place}: '{key}' cannot be '{word}'{suggestion(word, known)}")
        return choices[word.lower()]
    return _number(kind, word, f"{entry.place}: '{key}'", limits)


def _free_form(entry: YamlNode, key: str) -> FreeForm:
    """From 'key: value' lines, or from the JSON text that a stored configuration has."""
    values = _plain(entry)
    with suppress(ValueError, RecursionError):
        values = json.loads(values) if isinstance(values, str) else values
    if values and not isinstance(values, dict):
        raise InputError(f"{entry.place}: '{key}' must hold 'key: value' lines.")
    return FreeForm(json.dumps(values, sort_keys=True) if values else "")


def _plain(entry: YamlNode) -> object:
    if isinstance(entry.content, dict):
        return {key: _plain(child) for key, child in entry.content.items()}
    return list(map(_plain, entry.content)) if isinstance(entry.content, list) else entry.content


def _items(
    kinds: tuple[Any, ...], entry: YamlNode, key: str, limits: Mapping[str, Any]
) -> tuple[object, ...]:
    if not isinstance(entry.content, list):
        raise InputError(f"{entry.place}: '{key}' must be a list.")
    if kinds[-1] is Ellipsis:
        kinds = kinds[:1] * len(entry.content)
    if len(kinds) != len(entry.content):
        raise InputError(f"{entry.place}: '{key}' must list {len(kinds)} values.")
    return tuple(_value(k, item, key, limits) for k, item in zip(kinds, entry.content, strict=True))


def _number(kind: type[float], word: str, subject: str, limits: Mapping[str, Any]) -> float:
    try:
        number = float(word)
    except ValueError:
        hint = " with a decimal point" if "," in word else ""
        raise InputError(f"{subject} must be a number{hint}, not '{word}'.") from None
    low, high = limits.get("low", -inf), limits.get("high", inf)
    if not (isfinite(number) and low <= number <= high):
        raise InputError(f"{subject} must be from {low:g} to {high:g}, not {word}.")
    if kind is int and not number.is_integer():
        raise InputError(f"{subject} must be a whole number, not {word}.")
    return kind(number)


def entry_of(value: object, place: str) -> YamlNode:
    """Python values as entries, so that they pass the same checks. Keys may be dotted."""
    if isinstance(value, Mapping):
        groups: dict[str, Any] = {}
        for key, item in value.items():
            head, _, rest = str(key).partition(".")
            part = {rest: item} if rest else item
            both = isinstance(part, Mapping) and isinstance(groups.get(head), Mapping)
            groups[head] = {**groups[head], **part} if both else part
        return YamlNode({key: entry_of(item, place) for key, item in groups.items()}, place)
    if isinstance(value, list | tuple):
        return YamlNode([entry_of(item, place) for item in value], place)
    return YamlNode(None if value is None else str(value), place)
