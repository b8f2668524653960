"""How the vehicle is driven: lane keeping, the emergency manoeuvre and the stops."""
