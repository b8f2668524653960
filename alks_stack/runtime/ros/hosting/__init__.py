"""Starts the node processes, and steps them in a simulated run or a replay."""
