"""Our simulator as other people's software presents a vehicle.

Written from how that software behaves. It shares no conversion with the adapters that it tests.
"""

from alks_stack.simulation.emulators.base import VehicleEmulator
from alks_stack.simulation.emulators.carla_bridge import CarlaBridge
from alks_stack.simulation.emulators.research_cars import AckermannCar, AutowareCar

EMULATORS: dict[str, type[VehicleEmulator]] = {
    "ackermann": AckermannCar,
    "autoware": AutowareCar,
    "carla": CarlaBridge,
}
