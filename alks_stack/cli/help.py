"""Keeps Python's type names, such as `<bool>`, out of `--help`."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup


def _without_types(params: list[Any]) -> list[Any]:
    """Hides the type names of flags and arguments in the help.

    Typer has no setting for this, and adds `--help` itself. Other options have a metavar.
    """
    for param in params:
        if isinstance(param, TyperArgument) or param.is_flag:
            vars(param)["display_type_rich"] = lambda **_: None
    return params


class Command(TyperCommand):
    """A command whose help shows no type for a flag or an argument."""

    def get_params(self, ctx: Any) -> list[Any]:  # noqa: ANN401
        return _without_types(super().get_params(ctx))


class Group(TyperGroup):
    """A command group whose help shows no type for a flag or an argument."""

    def get_params(self, ctx: Any) -> list[Any]:  # noqa: ANN401
        return _without_types(super().get_params(ctx))
