"""Simulated drives of cars that the stack was not told about, for the calibration."""

from contextlib import closing
from dataclasses import replace
from math import exp, pi, sin, sqrt
from random import Random

from alks_stack.core import topics
from alks_stack.core.config import load_config
from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.topics import Published
from alks_stack.core.types.vehicle import Chassis, Odometry, VehicleCommand
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.runtime.graph.lockstep import LockstepHost
from alks_stack.runtime.recordings.mcap_writer import McapWriter
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.vehicle.disturbances import Disturbance
from alks_stack.simulation.vehicle.dynamics import STEP, Vehicle

MOTION = (topics.CHASSIS, topics.ODOMETRY, topics.COMMAND)
WORST_STEERING = {
    "world": "typical",
    "errors": {"steering_delay": 0.25, "steering_gain": 0.85, "steering_offset": 0.0035},
}
_MARKED_WIDTH = 3.65  # m, of the drive's lane with its markings


def write_bag(path, log):
    with closing(McapWriter(path)) as writer:
        writer.add_log(entry for entry in log if entry.topic in MOTION)
    return path


def calibration_drive(path, simulation, seed):
    """Records the stack's drive without the run's metadata, and gives the car's true settings."""
    result = run(RunRequest("calibration-drive", settings={"simulation": simulation}, seed=seed))
    write_bag(path, result.log)
    vehicle, errors = result.drive.config.vehicle, result.drive.config.simulation.errors
    return {
        "steering_dead_time": errors.steering_delay,
        "steering_lag": vehicle.steering_lag,
        "steering_gain": errors.steering_gain,
        "steering_offset": errors.steering_offset,
        "understeer": vehicle.understeer,
        "brake_dead_time": vehicle.brake_dead_time + errors.brake_delay,
        "brake_build_up": vehicle.brake_build_up,
        "accel_gain": 1 / errors.mass_ratio,
    }


def lane_error(simulation, seed, vehicle_file=None):
    """The largest in the first 20 s of that drive, in m. Only the stack is told of the file."""
    told = load_config(*filter(None, [vehicle_file])).vehicle

    def host(setup):
        return LockstepHost(setup._replace(config=replace(setup.config, vehicle=told)))

    settings = {"simulation": {**simulation, "time_limit": 20.0}}
    result = run(RunRequest("calibration-drive", settings=settings, seed=seed), host)
    (room,) = [check.measured for check in result.checks if "inside the marking" in check.subject]
    return (_MARKED_WIDTH - told.tyre_span) / 2 - room


def slalom(car: VehicleConfig, seed=0, *, sway=1.0, braking=4.0, duration=100.0, gyro_bias=0.0):
    """The log of a slalom with sudden braking, in gusts and with noisy sensors.

    The steering also answers the heading, as a driver's does, so the gusts get into the commands.
    """
    random, log = Random(seed), []
    vehicle = Vehicle(car, 1.0, Guidance(0.0, 0.0, 0.0, 0.0, 28.0))
    wind = wanted_heading = drift = accel = angle = 0.0
    for step in range(round(duration / STEP)):
        now = step * STEP
        if step % 2 == 0:
            turn = sway * (sin(2 * pi * now / 5) + 0.5 * sin(2 * pi * now / 2.1)) / vehicle.speed
            wanted_heading += turn * 2 * STEP
            turn += 0.5 * (wanted_heading - vehicle.heading)
            angle = VehicleConfig().steering_for(turn / vehicle.speed, vehicle.speed)
            wanted_speed = 8.0 if braking and 15 < now % 60 < 40 else 28.0
            brakes = now % 4 < 1.5 and vehicle.speed > wanted_speed + 3
            accel = -braking if brakes else min(max(wanted_speed - vehicle.speed, 0.0), 1.4)
            command = VehicleCommand(now, 1, True, True, accel, 0.0, angle)
            log.append(Published(now, topics.COMMAND, command))
        if step % 5 == 0:
            keep = exp(-5 * STEP / 2.0)
            wind = keep * wind + 3.0 * sqrt(1 - keep**2) * random.gauss(0, 1)
            drift = keep * drift + 0.001 * sqrt(1 - keep**2) * random.gauss(0, 1)
            vehicle.disturb(Disturbance(0.0, 0.0, wind))
            speed = vehicle.speed + random.gauss(0, 0.01)
            yaw_rate = vehicle.yaw_rate + gyro_bias + drift + random.gauss(0, 0.002)
            reported = round(vehicle.steering_angle, 4)
            chassis = Chassis(now, speed, yaw_rate=yaw_rate, steering_angle=reported)
            pose = Odometry(now, vehicle.x, vehicle.y, vehicle.heading, speed, 0.0, yaw_rate)
            log += [Published(now, topics.CHASSIS, chassis), Published(now, topics.ODOMETRY, pose)]
        vehicle.step(accel, angle)
    return log
