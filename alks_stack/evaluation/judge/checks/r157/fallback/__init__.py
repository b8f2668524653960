"""R157 5.3 to 5.5: the emergency manoeuvre, the transition demand and the MRM."""
