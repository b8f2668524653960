"""The tests of UN R157."""
