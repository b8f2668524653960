"""The simulated world: scenarios, vehicle, driver and sensors."""
