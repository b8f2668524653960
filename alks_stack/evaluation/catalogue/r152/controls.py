"""R152 5.3 to 5.5: the driver interrupts or switches off, and the system reports a failure."""

from collections.abc import Mapping
from functools import partial

from alks_stack.core.config import Config
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue.case import Case
from alks_stack.evaluation.catalogue.parameters import parse_parameters
from alks_stack.evaluation.catalogue.proving_ground import MARK, ProvingGround
from alks_stack.evaluation.catalogue.scene_builder import SceneBuilder, from_script
from alks_stack.simulation.traffic.scripted import CAR, ScriptedScenario

_IMPACT = 4.0  # s
_END = 3.7  # s; a driver who interrupts would hit the car, so the run ends before that
_PLANNER_LOSS_TIME = 2.0  # s
_CRASH_DECEL = 30.0  # m/s²


def _scenario(
    kph: float, has_car: bool, given: Mapping[str, str], config: Config, _seed: int
) -> ScriptedScenario:
    parse_parameters(given, {})
    ground, speed = ProvingGround(config), kph * KPH
    actors = [ground.actor("Target", CAR, MARK + CAR.length / 2, 0.0)] if has_car else []
    return ground.straight(MARK - speed * _IMPACT, speed, actors, _END)


def _without_a_planner(scene: SceneBuilder) -> float:
    """The lead crashes just as both planners die. The gate's own braking would not be enough."""
    scene.add(
        "Target", CAR, scene.least_gap + 1.0, scene.speed, (_PLANNER_LOSS_TIME, _CRASH_DECEL, 0.0)
    )
    return _PLANNER_LOSS_TIME + 4.0


def _case(clause: str, name: str, title: str, kph: float, *events: str) -> Case:
    return Case(
        f"r152-{clause}-{name}",
        title,
        partial(_scenario, kph, clause == "5.3.2"),
        "R152",
        clause,
        events=events,
        profiles=("alks60",),
        conditions={"aebs_controls": clause},
    )


_TWO_PRESSES = "0.5:aebs_button", "1.2:aebs_button"
# fmt: off
CASES = (
    _case("5.3.2", "kick-down", "Kick-down ends the braking", 60, "3.25:kick_down"),
    _case("5.3.2", "steering", "Steering ends the warning", 60, "2.4:steering_override"),
    _case("5.4.1", "switched-off", "Switched off at walking pace, until the next start cycle", 8,
          *_TWO_PRESSES, "2.5:ignition_cycle"),
    _case("5.4.1", "one-press", "One press does not switch it off", 8, _TWO_PRESSES[0]),
    _case("5.4.1", "too-fast", "It cannot be switched off above 10 km/h", 12, *_TWO_PRESSES),
    *(_case("5.4.2", event.replace("_", "-"), f"Deactivated for as long as {cause}", 30,
            f"0.5:{event}", "2:vehicle_restored")
      for event, cause in (("stability_control_off", "stability control is off"),
                           ("special_use", "the vehicle is towed"))),
    Case("r152-5.4.4-beside-the-alks", "It brakes while the ALKS drives and cannot",
         from_script(_without_a_planner, cap_kph=60.0), "R152", "5.4.4",
         events=tuple(f"{_PLANNER_LOSS_TIME}:node_lost={node}" for node in ("planner", "mrm")),
         profiles=("alks60",), conditions={"aebs_controls": "5.4.4"}),
    _case("5.5", "sensor-blind", "The failure signal for a blind sensor", 30, "1:sensor_blind"),
    _case("5.5", "sensors-lost", "The failure signal for silent sensors", 30, "1:all_sensors_lost"),
)
# fmt: on
