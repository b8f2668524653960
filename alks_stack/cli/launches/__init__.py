"""What each launch file starts. `ros2 launch` and `alks up` both work from these plans.

A module here has `ARGUMENTS`, and `plan(values)`, a context manager that gives a `Plan`.
"""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from importlib import import_module

from alks_stack.cli.launches.common import Argument, Plan
from alks_stack.core.errors import InputError, suggestion

NAMES = ("sim", "carla", "vehicle", "replay")


def arguments_of(name: str) -> Mapping[str, Argument]:
    if name not in NAMES:
        raise InputError(f"unknown launch '{name}'{suggestion(name, NAMES)}")
    arguments: Mapping[str, Argument] = import_module(f"{__name__}.{name}").ARGUMENTS
    return arguments


def plan_of(name: str, given: Mapping[str, str]) -> AbstractContextManager[Plan]:
    """Checks the arguments and the configuration before any process starts."""
    declared = arguments_of(name)
    for key in given:
        if key not in declared:
            raise InputError(f"{name}: unknown argument '{key}'{suggestion(key, declared)}")
    values = {key: argument.value(key, given.get(key)) for key, argument in declared.items()}
    plan: AbstractContextManager[Plan] = import_module(f"{__name__}.{name}").plan(values)
    return plan
