"""Runs a user's own class in a process of its own, so that its failure is not the node's."""
