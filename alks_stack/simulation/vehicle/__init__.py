"""The simulated ego vehicle and its driver."""
