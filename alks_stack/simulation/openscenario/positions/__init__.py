"""Positions, routes, trajectories and the distances between entities."""
