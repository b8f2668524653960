"""Finds the modules under `checks/`, so that a new one needs no registration."""

from functools import cache
from importlib import import_module
from pkgutil import walk_packages
from types import ModuleType

from alks_stack.evaluation.judge import checks

_PREFIX = f"{checks.__name__}."


@cache
def check_modules() -> tuple[ModuleType, ...]:
    """All modules of checks, sorted by regulation and file name."""
    names = (module.name for module in walk_packages(checks.__path__, _PREFIX) if not module.ispkg)
    return tuple(map(import_module, sorted(names, key=_regulation_and_file)))


def _regulation_and_file(name: str) -> tuple[str, str]:
    path = name.removeprefix(_PREFIX).split(".")
    return path[0], path[-1]
