"""Verdicts by clause, from ground truth and the stack's outputs alone."""
