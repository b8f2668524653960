"""Limits and formulas of the regulations, each written once beside its clause."""
