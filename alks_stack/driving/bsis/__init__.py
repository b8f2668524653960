"""Blind spot information (UN R151)."""
