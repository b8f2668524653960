"""Commands as ackermann_msgs."""

from alks_stack.core.types.vehicle import VehicleCommand
from alks_stack.runtime.interfaces.adapter import Output
from alks_stack.runtime.interfaces.drive_by_wire import DriveByWire

_STAMPED = "ackermann_msgs/msg/AckermannDriveStamped"
_LEAST_ACCELERATION = 0.001  # m/s²; zero would mean "as fast as possible"


class AckermannAdapter(DriveByWire):
    """The acceleration is a magnitude, so the speed gives its sign."""

    def _connect(self) -> None:
        self._drive = self._command_port(self._config.interface.ackermann_topic, _STAMPED)
        super()._connect()

    def _motion(self, command: VehicleCommand) -> Output:
        family = self._family
        drive = family.blank(
            "ackermann_msgs/msg/AckermannDrive",
            steering_angle=float(command.steering_angle),
            speed=float(command.speed),
            acceleration=max(abs(float(command.accel)), _LEAST_ACCELERATION),
        )
        header = family.header(command.stamp, "base_link")
        return self._drive, family.new(_STAMPED, header=header, drive=drive)
