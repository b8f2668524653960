"""The built-in scenarios. Every module here that has `CASES` contributes them."""

from functools import cache
from importlib import import_module
from pkgutil import walk_packages

from alks_stack.evaluation.catalogue.case import Case

__all__ = ["Case", "catalogue"]


@cache
def catalogue() -> dict[str, Case]:
    """Every built-in case, by name."""
    names = sorted(module.name for module in walk_packages(__path__, f"{__name__}."))
    modules = [import_module(name) for name in names]
    return {case.name: case for module in modules for case in getattr(module, "CASES", ())}
