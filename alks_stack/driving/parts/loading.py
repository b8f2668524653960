"""Imports a user's class, checks it against its protocol, and gives it its settings."""

import inspect
import json
import sys
import sysconfig
from collections.abc import Callable
from dataclasses import field, make_dataclass
from functools import partial
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from alks_stack.core.config import Config
from alks_stack.core.config.binding import bind, entry_of
from alks_stack.core.errors import InputError, suggestion

_CODE = (".py", ".so")
_LIBRARIES = {"site-packages", "dist-packages"}
_DIGITS = 12


def load_class(name: str, method: Callable[..., Any]) -> type:
    """`method` is the protocol's. Raises InputError, or whatever the import raises."""
    module_name, _, class_name = name.partition(":")
    if module_name == "__main__":
        raise InputError("it runs in a process of its own, so move it out of the main script.")
    try:
        module = import_module(module_name)
    except ModuleNotFoundError as error:
        if not f"{module_name}.".startswith(f"{error.name}."):
            raise
        raise InputError(
            f"there is no module '{error.name}'; install it, or add its folder to PYTHONPATH."
        ) from None
    found = getattr(module, class_name, None)
    if not isinstance(found, type):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise InputError(f"the module has no class '{class_name}'{suggestion(class_name, classes)}")
    wanted = list(inspect.signature(method).parameters)
    try:
        inspect.signature(getattr(found, method.__name__)).bind(*wanted)
    except (AttributeError, TypeError):
        raise InputError(f"it needs a method {method.__name__}({', '.join(wanted)}).") from None
    except ValueError:
        pass  # A compiled method has no signature to check.
    return found


def constructor(part: type, config: Config, stage: str) -> Callable[[], Any]:
    """Each setting is converted to the type of its keyword's annotation, or else of its default."""
    signature = inspect.signature(part, eval_str=True)
    keywords = {
        name: type(each.default) if each.annotation is each.empty else each.annotation
        for name, each in list(signature.parameters.items())[1:]
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }
    key = f"{stage}_settings"
    given = json.loads(getattr(config.parts, key) or "{}")
    for name in given:
        if name in keywords and not _is_supported(keywords[name]):
            raise InputError(f"annotate '{name}' as float, int, bool, str or a tuple of them.")
    fields = [(name, kind, field(default=None)) for name, kind in keywords.items()]
    bound = bind(make_dataclass(key, fields)(), entry_of(given, key))
    settings = {name: getattr(bound, name) for name in given}
    try:
        signature.bind(config, **settings)
    except TypeError as error:
        raise InputError(f"it is built as Class(config, **{key}), but: {error}.") from None
    return partial(part, config, **settings)


def code_digest(name: str) -> str:
    """Of the class's whole package, and of each loaded module that is not an installed library."""
    top = sys.modules[name.partition(":")[0].partition(".")[0]]
    files = {file for folder in getattr(top, "__path__", ()) for file in Path(folder).rglob("*")}
    library = Path(sysconfig.get_path("stdlib"))
    for key, module in list(sys.modules.items()):
        file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
        installed = file.is_relative_to(library) or not _LIBRARIES.isdisjoint(file.parts)
        if module is top or not (installed or key.partition(".")[0] in ("alks_stack", "__main__")):
            files.add(file)
    code = (file for file in files if file.suffix in _CODE and file.is_file())
    digests = sorted(sha256(file.name.encode() + file.read_bytes()).digest() for file in code)
    return sha256(b"".join(digests)).hexdigest()[:_DIGITS]


def _is_supported(kind: object) -> bool:
    if get_origin(kind) is tuple:
        return all(item is Ellipsis or _is_supported(item) for item in get_args(kind))
    if get_origin(kind) is Literal:
        return all(isinstance(choice, str) for choice in get_args(kind))
    return kind in (float, int, bool, str)
