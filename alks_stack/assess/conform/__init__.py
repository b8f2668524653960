"""Every test of the four regulations on one configuration, and the report for an assessor."""

from alks_stack.assess.conform.outputs import conform_into
from alks_stack.assess.conform.plan import Plan, plan
from alks_stack.assess.conform.running import Evidence, Outcome, conform

__all__ = ["Evidence", "Outcome", "Plan", "conform", "conform_into", "plan"]
