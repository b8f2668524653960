"""Verdicts by clause, from ground truth and the stack's outputs alone."""

from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.judging import judge
from alks_stack.evaluation.judge.verdict import Check

__all__ = ["Check", "Drive", "judge"]
