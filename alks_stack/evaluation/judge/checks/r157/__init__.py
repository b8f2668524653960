"""The checks of UN R157."""
