"""The full stack over a grid of Annex 3 or an OpenSCENARIO variation file."""

from alks_stack.evaluation.sweeps.plan import SweepRequest
from alks_stack.evaluation.sweeps.running import own_folder, sweep
from alks_stack.evaluation.sweeps.summary import SweepSummary

__all__ = ["SweepRequest", "SweepSummary", "own_folder", "sweep"]
