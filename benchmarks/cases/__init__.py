"""Scenarios that only the benchmarks and their tests use."""
