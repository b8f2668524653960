"""Every test of the four regulations on one configuration, and the report for an assessor."""

from alks_stack.evaluation.conformance.outputs import conform_into
from alks_stack.evaluation.conformance.plan import Plan, plan
from alks_stack.evaluation.conformance.running import ConformanceResults, Outcome, conform

__all__ = ["ConformanceResults", "Outcome", "Plan", "conform", "conform_into", "plan"]
