"""The checks of UN R79."""
