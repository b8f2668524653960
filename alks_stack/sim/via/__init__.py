"""Our simulator as other people's software presents a vehicle.

Written from how that software behaves. It shares no conversion with the adapters that it tests.
"""

from alks_stack.sim.via.carla_bridge import CarlaBridge
from alks_stack.sim.via.outside import Outside
from alks_stack.sim.via.research_cars import AckermannCar, AutowareCar

OUTSIDES: dict[str, type[Outside]] = {
    "ackermann": AckermannCar,
    "autoware": AutowareCar,
    "carla": CarlaBridge,
}
