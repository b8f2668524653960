"""The full stack over a grid of Annex 3 or an OpenSCENARIO variation file."""

from alks_stack.assess.sweep.plan import SweepRequest
from alks_stack.assess.sweep.running import own_folder, sweep
from alks_stack.assess.sweep.tally import SweepSummary

__all__ = ["SweepRequest", "SweepSummary", "own_folder", "sweep"]
