"""Emulators that present the simulated vehicle through third-party interfaces.

They follow how that software behaves, and share no conversion with the adapters that they test.
"""

from alks_stack.simulation.emulators.base import VehicleEmulator
from alks_stack.simulation.emulators.carla_bridge import CarlaBridge
from alks_stack.simulation.emulators.research_cars import AckermannCar, AutowareCar

EMULATORS: dict[str, type[VehicleEmulator]] = {
    "ackermann": AckermannCar,
    "autoware": AutowareCar,
    "carla": CarlaBridge,
}
