"""Sensor models, which turn ground truth into messages."""
