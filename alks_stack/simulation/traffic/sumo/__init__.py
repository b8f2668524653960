"""Motorway traffic that SUMO drives and that sees the ego. See docs/sumo.md."""

from alks_stack.simulation.traffic.sumo.layout import LANES
from alks_stack.simulation.traffic.sumo.scenario import SumoScenario

__all__ = ["LANES", "SumoScenario"]
