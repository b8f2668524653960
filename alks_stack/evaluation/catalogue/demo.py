"""The scenario of `make demo`."""

from alks_stack.evaluation.catalogue.case import Case

CASES = (Case("demo", "Past a truck, a cut-in, a hard stop and away again", "demo.xosc"),)
