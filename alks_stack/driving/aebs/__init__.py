"""Advanced emergency braking (UN R152)."""
