"""Every test of the four regulations on one configuration, and the report for an assessor."""

from alks_stack.evaluation.conformance.plan import Plan, plan
from alks_stack.evaluation.conformance.plan_runner import ConformanceResults, Outcome, conform
from alks_stack.evaluation.conformance.report_files import conform_into

__all__ = ["ConformanceResults", "Outcome", "Plan", "conform", "conform_into", "plan"]
