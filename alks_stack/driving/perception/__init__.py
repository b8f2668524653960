"""From sensor data to the world model."""
