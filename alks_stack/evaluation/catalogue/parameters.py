"""Checks the `--set` values of a computed scenario."""

from collections.abc import Mapping
from math import isfinite
from typing import NamedTuple

from alks_stack.core.errors import InputError, suggestion


class Parameter(NamedTuple):
    """A number that a scenario takes."""

    default: float
    low: float
    high: float


def parse_parameters(
    given: Mapping[str, str], declared: Mapping[str, Parameter]
) -> dict[str, float]:
    """Every declared parameter's value."""
    values = {name: parameter.default for name, parameter in declared.items()}
    for name, text in given.items():
        if name not in declared:
            hint = suggestion(name, declared) if declared else "; this scenario takes none."
            raise InputError(f"--set {name}: unknown parameter{hint}")
        _, low, high = declared[name]
        try:
            values[name] = float(text)
        except ValueError:
            raise InputError(f"--set {name}: must be a number, not '{text}'.") from None
        if not (isfinite(values[name]) and low <= values[name] <= high):
            raise InputError(f"--set {name}: must be from {low:g} to {high:g}, not {text}.")
    return values
