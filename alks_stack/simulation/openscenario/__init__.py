"""Plays OpenSCENARIO XML 1.0 to 1.3. docs/openscenario.md lists what is supported."""

from alks_stack.simulation.openscenario.loading import load_scenario
from alks_stack.simulation.openscenario.player import Player
from alks_stack.simulation.openscenario.variations import Variations, load_variations

__all__ = ["Player", "Variations", "load_scenario", "load_variations"]
