"""Chooses the model of the simulated vehicle."""

from importlib.util import find_spec

from alks_stack.core.config import Config
from alks_stack.core.errors import InputError
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.vehicle.disturbances import Disturbance
from alks_stack.simulation.vehicle.dynamics import Vehicle
from alks_stack.simulation.world import Errors


def check_installed(config: Config) -> None:
    model = config.simulation.vehicle_model
    if model != "single_track" and not find_spec("vehiclemodels"):
        raise InputError(
            f"the vehicle model '{model}' needs CommonRoad's: pip install 'alks_stack[commonroad]'."
        )


def vehicle_for(config: Config, start: Guidance, errors: Errors, felt: Disturbance) -> Vehicle:
    model, friction = config.simulation.vehicle_model, config.simulation.friction
    if model == "single_track":
        return Vehicle(config.vehicle, friction, start, errors, felt)
    from alks_stack.simulation.vehicle.multi_body import MultiBodyVehicle  # It needs an extra.

    return MultiBodyVehicle(model, config.vehicle, friction, start, errors, felt)
