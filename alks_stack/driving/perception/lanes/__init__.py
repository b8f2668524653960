"""The lanes around the vehicle, from the map or the camera."""
