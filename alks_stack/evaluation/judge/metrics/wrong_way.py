"""Vehicles that come at us in our own lane, and how much speed R157 5.2.8 asks us to shed."""

from math import inf
from typing import NamedTuple

from alks_stack.core import topics
from alks_stack.core.regulations.r157_annex3 import REACTION_TIME, RISK_PERCEPTION_TIME
from alks_stack.core.regulations.r157_driving import EMERGENCY_DECELERATION
from alks_stack.core.types.system import Mode
from alks_stack.core.units import GRAVITY, STANDSTILL_SPEED
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.metrics.contacts import Encounter

ONCOMING_SPEED = 3.0  # m/s; slower than this, it is a lead that reverses


class WrongWay(NamedTuple):
    """A wrong-way vehicle, at the contact with it or the closest approach."""

    encounter: Encounter
    # Ours, since the clause gives no figure: what is left of our speed by then, braking at the
    # threshold of an emergency manoeuvre after the delays of Annex 3's driver.
    speed_limit: float

    @property
    def own_impact_speed(self) -> float:
        return abs(self.encounter.ego.speed) if self.encounter.clearance == 0 else 0.0

    @property
    def mitigated(self) -> bool:
        return self.own_impact_speed <= self.speed_limit

    @property
    def kept_coming(self) -> bool:
        """Whether it still came at us. One that has stopped falls under 5.2.4."""
        return self.encounter.other.speed >= ONCOMING_SPEED


def wrong_way_vehicles(drive: Drive) -> list[WrongWay]:
    """The wrong-way vehicles of a drive.

    Each counts from when it is first ahead in our lane, within the declared range.
    """
    encounters = {encounter.other.name: encounter for encounter in drive.encounters}
    found: dict[str, WrongWay] = {}
    for frame, view in zip(drive.frames, drive.views, strict=True):
        lead = view.lead
        if lead is None or not lead.speed <= -ONCOMING_SPEED or frame.mode is Mode.OFF:
            continue
        conditions, chassis = frame.get(topics.CONDITIONS), frame.get(topics.CHASSIS)
        reach = min(drive.config.system.range_ahead, conditions.visibility if conditions else inf)
        encounter = encounters.get(lead.body.name)
        if encounter and lead.body.name not in found and lead.gap <= reach:
            peak = drive.config.vehicle.peak_deceleration
            left = min(peak * chassis.brake_capacity, chassis.grip * GRAVITY) if chassis else peak
            time = max(encounter.time - frame.t - RISK_PERCEPTION_TIME - REACTION_TIME, 0.0)
            shed = min(EMERGENCY_DECELERATION, left) * time
            found[lead.body.name] = WrongWay(
                encounter, max(frame.ego.speed - shed, STANDSTILL_SPEED)
            )
    return list(found.values())
