"""Plane geometry, Frenet coordinates and collision tests."""
