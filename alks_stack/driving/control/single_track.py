"""The linear single-track model, with the steering's lag."""

from math import exp

from alks_stack.core.config import Config


class SingleTrack:
    """Each axle moves sideways under its own tyres' force, as in most road vehicles."""

    def __init__(self, config: Config) -> None:
        self._vehicle = config.vehicle
        self._rear_slip = config.mrm.rear_slip  # rad per m/s²
        self._front_slip = self._rear_slip + config.vehicle.understeer
        self._angle = 0.0
        self._front = self._rear = 0.0  # m/s, across the vehicle

    def settle(self, angle: float, speed: float) -> float:
        """Puts the model into the steady state of an angle. Returns its lateral acceleration."""
        accel = speed * speed * angle / self._vehicle.steering_for(1.0, speed)
        self._angle, self._rear = angle, -speed * self._rear_slip * accel
        self._front = self._rear + self._vehicle.wheelbase * accel / speed
        return accel

    def step(self, angle: float, speed: float, dt: float) -> float:
        """Steers for `dt`. Returns the speed across its old course that the centre gains."""
        vehicle = self._vehicle
        self._angle += (angle - self._angle) * (1 - exp(-dt / vehicle.steering_lag))
        turning = speed * (self._front - self._rear) / vehicle.wheelbase * dt
        front, rear = self._front - turning, self._rear - turning
        # Implicit in the tyre forces, which keeps it stable at any speed.
        front_gain = (speed * self._angle - front) * dt / (speed * self._front_slip + dt)
        rear_gain = -rear * dt / (speed * self._rear_slip + dt)
        self._front, self._rear = front + front_gain, rear + rear_gain
        return rear_gain + (front_gain - rear_gain) * vehicle.centre / vehicle.wheelbase

    def cornering(self, speed: float) -> float:
        """The yaw rate times the speed."""
        return speed * (self._front - self._rear) / self._vehicle.wheelbase

    def lag(self, speed: float) -> float:
        """The mean time by which the curvature of the centre's path follows a command."""
        vehicle, front, rear = self._vehicle, self._front_slip, self._rear_slip
        lead = speed**3 * (front * front - rear * rear) / vehicle.steering_for(1.0, speed)
        return vehicle.steering_lag + speed * (front + rear) - lead - vehicle.centre / speed
