"""Commands for Autoware's vehicle interface."""

from math import inf

from alks_stack.core.types.vehicle import Indicator, VehicleCommand
from alks_stack.runtime.interfaces.adapter import Output
from alks_stack.runtime.interfaces.drive_by_wire import DriveByWire

_CONTROL = "autoware_control_msgs/msg/Control"
_INDICATORS = "autoware_vehicle_msgs/msg/TurnIndicatorsCommand"
_HAZARDS = "autoware_vehicle_msgs/msg/HazardLightsCommand"

_NO_COMMAND, _DISABLE, _ENABLE = 0, 1, 2
_SIDES = {Indicator.NONE: _DISABLE, Indicator.LEFT: 2, Indicator.RIGHT: 3}
_LIGHTS_OFF_TIME = 1.0  # s for which the lights are told off, before they are left to the driver


class AutowareAdapter(DriveByWire):
    """Sends Autoware's commands. Its reports are sources, in config/interfaces/autoware.yaml."""

    def _connect(self) -> None:
        port, folder = self._command_port, "/control/command"
        self._control = port(f"{folder}/control_cmd", _CONTROL)
        self._indicators = port(f"{folder}/turn_indicators_cmd", _INDICATORS, latched=True)
        self._hazards = port(f"{folder}/hazard_lights_cmd", _HAZARDS, latched=True)
        self._lit_at = -inf
        super()._connect()

    def _motion_output(self, command: VehicleCommand) -> Output:
        blank, stamp = self._backend.blank, self._backend.time(command.stamp)
        lateral = blank(
            "autoware_control_msgs/msg/Lateral",
            stamp=stamp,
            steering_tire_angle=float(command.steering_angle),
        )
        longitudinal = blank(
            "autoware_control_msgs/msg/Longitudinal",
            stamp=stamp,
            velocity=float(command.speed),
            acceleration=float(command.accel),
            is_defined_acceleration=True,
        )
        control = blank(_CONTROL, stamp=stamp, lateral=lateral, longitudinal=longitudinal)
        return self._control, control

    def _light_outputs(self, command: VehicleCommand) -> list[Output]:
        if command.controls_steering or command.hazard or command.indicator:
            self._lit_at = command.stamp
        side = hazard = _NO_COMMAND
        if abs(command.stamp - self._lit_at) <= _LIGHTS_OFF_TIME:
            side, hazard = _SIDES[command.indicator], _ENABLE if command.hazard else _DISABLE
        new, stamp = self._backend.new, self._backend.time(command.stamp)
        return [
            (self._indicators, new(_INDICATORS, stamp=stamp, command=side)),
            (self._hazards, new(_HAZARDS, stamp=stamp, command=hazard)),
        ]
