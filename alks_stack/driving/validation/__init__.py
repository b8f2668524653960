"""Checks that several nodes make on a message before they act on it."""
