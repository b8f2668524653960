"""A Kalman filter for position, velocity and acceleration along one axis.

Written out in scalars: for three states that is several times faster than arrays.
"""

from math import exp, isfinite

JERK_DENSITY = 0.12  # m²/s⁵, of a road user that drives steadily

# A manoeuvre shows as velocity residuals that keep one sign. Their running mean, in standard
# deviations, opens the filter up once it passes what noise alone does.
_DRIFT_WEIGHT = 0.4
_DRIFT_NOISE = 1.3
_MANOEUVRE_GAIN = 3.0  # (m/s²)² added to the acceleration's variance per squared excess
_MANOEUVRE_LIMIT = 30.0

# A jump in velocity that no vehicle can make is believed only once it repeats.
_OUTLIER_SIGMAS = 5.0
_OUTLIER_ALLOWANCE = 1.2  # m/s

_UNKNOWN_VELOCITY = 15.0  # m/s, standard deviation
_UNKNOWN_ACCEL = 1.0  # m/s², standard deviation
_COAST_FADE = 1.0  # s in which an unobserved acceleration fades
_STOPPING = 1.5  # m/s²; whoever brakes harder to a standstill does not go straight on backwards


class AxisFilter:
    """The state is `p`, `v` and `a`; `pp` to `aa` are its covariance."""

    __slots__ = ("_drift", "_last_was_outlier", "a", "aa", "p", "pa", "pp", "pv", "v", "va", "vv")

    def __init__(self, p: float, sigma_p: float, v: float, sigma_v: float) -> None:
        if not isfinite(v + sigma_v):
            v, sigma_v = 0.0, _UNKNOWN_VELOCITY
        self.p, self.v, self.a = p, v, 0.0
        self.pp, self.vv, self.aa = sigma_p * sigma_p, sigma_v * sigma_v, _UNKNOWN_ACCEL**2
        self.pv = self.pa = self.va = 0.0
        self._drift = 0.0
        self._last_was_outlier = False

    def position_after(self, dt: float) -> float:
        return self.p + dt * (self.v + dt * self.a / 2)

    def predict(self, dt: float, *, coasting: bool = False) -> None:
        if coasting:
            self.a *= exp(-dt / _COAST_FADE)
        h = dt * dt / 2
        self.p += dt * self.v + h * self.a
        self.v += dt * self.a
        pv, pa, vv, va, aa = self.pv, self.pa, self.vv, self.va, self.aa
        new_pa = pa + dt * va + h * aa
        new_va = va + dt * aa
        cross = pv + dt * vv + h * va
        q = JERK_DENSITY * dt
        self.pp += dt * pv + h * pa + dt * cross + h * new_pa + q * h * h / 5
        self.pv = cross + dt * new_pa + q * h * dt / 4
        self.pa = new_pa + q * h / 3
        self.vv = vv + dt * va + dt * new_va + q * h * 2 / 3
        self.va = new_va + q * dt / 2
        self.aa = aa + q

    def end_braking(self, v_before: float) -> None:
        """Ends a deceleration at standstill, so that a hidden car does not seem to reverse."""
        if self.v * v_before < 0 < self.v * self.a and abs(self.a) > _STOPPING:
            self.v = self.a = 0.0

    def correct(
        self,
        p: float,
        sigma_p: float,
        v: float,
        sigma_v: float,
        delay: float,
        wander: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        """Takes a measurement that is `delay` seconds older than the state. `v` may be NaN.

        `wander` has two variances for errors that last. The first is added to the position's, and
        the second is the part of the velocity's that is no sign of a manoeuvre.
        """
        p += delay * (self.v - delay * self.a / 2)
        variance = sigma_p * sigma_p + delay * delay * self.vv
        if isfinite(v + sigma_v):
            variance_v = sigma_v * sigma_v + delay * delay * self.aa
            self._correct_velocity(v + delay * self.a, variance_v, wander[1])
        else:
            self._detect_manoeuvre((p - self.p) / (self.pp + variance) ** 0.5)
        self._apply(p - self.p, self.pp + variance + wander[0], self.pp, self.pv, self.pa)

    def _correct_velocity(self, v: float, variance: float, wander: float) -> None:
        residual, spread = v - self.v, (self.vv + variance + wander) ** 0.5
        outlier = abs(residual) > _OUTLIER_ALLOWANCE + _OUTLIER_SIGMAS * spread
        repeated, self._last_was_outlier = self._last_was_outlier, outlier
        if outlier and not repeated:
            return
        if outlier:
            self.vv += residual * residual
        else:
            self._detect_manoeuvre(residual / spread)
        self._apply(residual, self.vv + variance, self.pv, self.vv, self.va)

    def _detect_manoeuvre(self, sigmas: float) -> None:
        self._drift += _DRIFT_WEIGHT * (sigmas - self._drift)
        excess = abs(self._drift) - _DRIFT_NOISE
        if excess > 0:
            # As if the acceleration had changed a tenth of a second ago.
            change = min(_MANOEUVRE_GAIN * excess * excess, _MANOEUVRE_LIMIT)
            self.aa += change
            self.va += 0.1 * change
            self.vv += 0.01 * change

    def _apply(self, residual: float, variance: float, cp: float, cv: float, ca: float) -> None:
        """Applies a Kalman update for one scalar measurement.

        `cp`, `cv` and `ca` are the covariances of the states with the measured one.
        """
        kp, kv, ka = cp / variance, cv / variance, ca / variance
        self.p += kp * residual
        self.v += kv * residual
        self.a += ka * residual
        self.pp -= kp * cp
        self.pv -= kp * cv
        self.pa -= kp * ca
        self.vv -= kv * cv
        self.va -= kv * ca
        self.aa -= ka * ca
