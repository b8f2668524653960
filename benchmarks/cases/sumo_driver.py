"""SUMO's default driver in the ego's place, as a peer for the stack's travel time."""

from alks_stack.simulation.scenario import EGO, FRAME_TIME
from alks_stack.simulation.traffic.sumo.scenario import SumoScenario


def time_of_sumos_driver(scenario: SumoScenario, *, changes_lane: bool) -> float:
    """How long SUMO's driver takes to reach the goal, under the same top speed."""
    traffic, fronts = scenario.start_traffic(ego_changes_lane=changes_lane)
    frames = 0
    while fronts[EGO].s < scenario.goal:
        fronts, frames = traffic.step(None), frames + 1
    traffic.close()
    return frames * FRAME_TIME
