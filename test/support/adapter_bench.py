"""A vehicle interface's adapter on a bench, and third-party messages to feed it with."""

from math import radians

from alks_stack.core.config import load_config
from alks_stack.core.types.system import Mode, SystemState
from alks_stack.runtime.conversions.rosbags_backend import ROSBAGS
from alks_stack.runtime.interfaces import adapter_for
from alks_stack.simulation.emulators.message_builder import MessageBuilder, about_z

new = MessageBuilder(ROSBAGS)


class AdapterBench:
    def __init__(self, *files, **settings):
        values = {f"interface.{key}": value for key, value in settings.items()}
        self.adapter = adapter_for(load_config(*files, values=values), ROSBAGS, actuate=True)
        self.speed = 10.0  # that the supervisor vouches for

    def receive(self, name, message, now=0.0):
        port = next(port for port in self.adapter.callbacks if port.name.endswith(name))
        self.adapter.callbacks[port](message, now)

    def step(self, now, steady=None, mode=Mode.OFF):
        """What comes out, by the last word of its topic."""
        self.adapter.on_system(SystemState(now, mode, speed=self.speed))
        outputs = self.adapter.step(now, now if steady is None else steady)
        return {key.name.rpartition("/")[2]: value for key, value in outputs}


def joy(*buttons, axes=(0, 0, 1, 0, 0, 1)):
    return new("sensor_msgs/Joy", axes=axes, buttons=[n in buttons for n in range(11)])


def vehicle_info(build=new):
    wheels = [
        build(
            "carla_msgs/CarlaEgoVehicleInfoWheel",
            max_steer_angle=radians(lock),
            radius=37.0,
            max_brake_torque=1500.0,
            position=build.xyz((x, y, 0.3)),
        )
        for x, lock in ((1.6, 70), (-1.4, 0))
        for y in (0.8, -0.8)
    ]
    return build("carla_msgs/CarlaEgoVehicleInfo", wheels=wheels, mass=1845.0)


def carla_tick(now, place=(0, 0, 0), yaw=0.0, speed=10.0, twist=None, accel=(0, 0, 0), build=new):
    """The vehicle's status and odometry."""
    header = build.header(now, "map")
    status = build(
        "carla_msgs/CarlaEgoVehicleStatus",
        header=header,
        velocity=speed,
        acceleration=build("Accel", linear=build.xyz(accel)),
        orientation=build.turn(about_z(yaw)),
    )
    moving = build.twist(*(twist or (speed, 0, 0)))
    return status, build.odometry(header, "ego_vehicle", build.pose(place, yaw), moving)
