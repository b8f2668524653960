"""Reads CSV tables of drives."""
