"""The full stack over a grid of Annex 3 or an OpenSCENARIO variation file."""

from alks_stack.evaluation.sweeps.plan import SweepRequest
from alks_stack.evaluation.sweeps.summary import SweepSummary
from alks_stack.evaluation.sweeps.sweep_runner import own_folder, sweep

__all__ = ["SweepRequest", "SweepSummary", "own_folder", "sweep"]
