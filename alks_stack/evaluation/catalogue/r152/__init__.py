"""The tests of UN R152."""
