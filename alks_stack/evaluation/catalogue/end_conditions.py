"""Conditions that end a scripted scenario before its duration."""

from math import inf

from alks_stack.core.types.truth import Body
from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.simulation.traffic.scripted import EndCondition


def until_at_rest(hold: float = 1.5, *, wait: float = 0.0, not_before: float = 0.0) -> EndCondition:
    """An end condition for a scenario that stops the ego.

    True `hold` seconds after the ego has stood for `wait`, or after `not_before` if later.
    """
    since = inf

    def settled(now: float, ego: Body, _others: tuple[Body, ...]) -> bool:
        nonlocal since
        since = min(since, now) if ego.speed < STANDSTILL_SPEED else inf
        return now >= max(since + wait, not_before) + hold

    return settled
