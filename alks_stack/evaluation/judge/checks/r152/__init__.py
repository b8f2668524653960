"""The checks of UN R152."""
