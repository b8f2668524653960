"""Inputs are believed only as far as something else agrees with them."""
