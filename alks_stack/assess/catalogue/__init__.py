"""The built-in scenarios. Every module here that has `CASES` contributes them."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from alks_stack.assess.catalogue.case import Case

__all__ = ["Case", "catalogue"]


@cache
def catalogue() -> dict[str, Case]:
    """Every built-in case, by name."""
    names = sorted(module.name for module in iter_modules(__path__))
    modules = [import_module(f"{__name__}.{name}") for name in names]
    return {case.name: case for module in modules for case in getattr(module, "CASES", ())}
