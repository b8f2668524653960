"""The checks of UN R151."""
