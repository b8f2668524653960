"""The newest messages, and the state of the display that follows from them."""

from math import inf, isfinite
from threading import Lock
from typing import Any, TypeVar, cast

from alks_stack.core.config import Config
from alks_stack.core.types.assist import AebsStatus, BsisState, BsisStatus
from alks_stack.core.types.hmi import Hmi, Sound
from alks_stack.core.types.system import Mode
from alks_stack.core.types.world import SensingFault, WorldModel
from alks_stack.core.units import KPH
from alks_stack.runtime.display import signals
from alks_stack.runtime.display.scene import own_vehicle, scene_of, speed_limit_of

STALE_AFTER = 0.5  # s
STALE_AFTER_WHEN_BUSY = 1.5  # s in its place, while the silence may be only that of a busy machine
_HELD_UP = 0.25  # s; a listener that is running calls more often, and catches up sooner

Message = Hmi | AebsStatus | BsisStatus | WorldModel
M = TypeVar("M", Hmi, AebsStatus, BsisStatus, WorldModel)


class Panel:
    """One thread may feed it while others read. `now` is a steady clock, not message time.

    The driver lives in real time: if message time stops, what is shown is no longer true. Only a
    simulation may run slowly, pause and end.
    """

    def __init__(self, config: Config, *, simulated: bool = False) -> None:
        self._config = config
        self._simulated = simulated
        self._ended = False
        self._vehicle = own_vehicle(config.vehicle)
        self._heard: dict[type, tuple[float, Any]] = {}
        self._stale: set[type] = set()
        self._listened, self._catching_up = inf, -inf
        self._lock = Lock()

    def listening(self, now: float) -> None:
        """Called between messages, so that the listener's own delay is not taken for silence."""
        with self._lock:
            if now - self._listened > _HELD_UP:
                self._catching_up = now + _HELD_UP
            self._listened = now

    def end(self) -> None:
        """The display is being shut down in good order. Only for a simulation is that no fault."""
        self._ended = True

    def receive(self, now: float, message: Message) -> None:
        """A sender that only repeats an old stamp is not alive."""
        with self._lock:
            arrived, before = self._heard.get(type(message), (now, None))
            is_repeat = before is not None and before.stamp == message.stamp
            if isfinite(message.stamp):
                self._heard[type(message)] = (arrived if is_repeat else now, message)
                if not is_repeat:
                    self._stale.discard(type(message))

    def state(self, now: float) -> dict[str, Any]:
        """All that the page shows, as plain data."""
        with self._lock:
            hmi, world = self._fresh(Hmi, now), self._fresh(WorldModel, now)
            aebs, bsis = self._fresh(AebsStatus, now), self._fresh(BsisStatus, now)
            engaged = Hmi in self._heard and self._heard[Hmi][1].mode is not Mode.OFF
            phase = self._phase(now, engaged) if self._simulated else ""
        if phase:
            return self._without_a_drive(phase)
        status = signals.status_of(hmi) if hmi else signals.status_without_signal(engaged)
        sound = hmi.sound if hmi else Sound.MRM if engaged else Sound.NONE
        seeing = world is not None and not world.faults & SensingFault.NO_OBJECTS
        moving = world is not None and not world.faults & SensingFault.NO_EGO_STATE
        return {
            "status": status._asdict(),
            "engaged": engaged,
            "collision": signals.collision_banner(hmi, aebs),
            "bsis": (bsis.state if bsis else BsisState.IDLE).name.lower(),
            "near_side": self._config.country.traffic_side,
            "lamps": self._lamps(hmi, aebs, bsis, seeing),
            "sound": signals.sound_of(sound, aebs, bsis),
            "speed_kph": _kph(abs(world.ego.speed)) if world and moving else None,
            "limit_kph": _kph(speed_limit_of(world)) if world and seeing else None,
            "scene": scene_of(world) if world and seeing else None,
            "vehicle": self._vehicle,
            "if_lost": None,
        }

    def _phase(self, now: float, engaged: bool) -> str:
        """Of a simulation that is not running."""
        if self._ended:
            return "ended"
        if not engaged and all(m.stamp <= STALE_AFTER for _, m in self._heard.values()):
            return "starting"
        silent = all(now - arrived > STALE_AFTER_WHEN_BUSY for arrived, _ in self._heard.values())
        return "paused" if silent else ""

    def _without_a_drive(self, phase: str) -> dict[str, Any]:
        return {
            "status": signals.status_of_simulation(phase)._asdict(),
            "engaged": False,
            "collision": "",
            "bsis": "idle",
            "near_side": self._config.country.traffic_side,
            "lamps": [],
            "sound": "",
            **dict.fromkeys(("speed_kph", "limit_kph", "scene", "vehicle")),
            # What the page shows, in place of a failure, if no further state comes.
            "if_lost": signals.status_of_simulation("ended")._asdict(),
        }

    def _fresh(self, kind: type[M], now: float) -> M | None:
        """Stale if it arrived long ago, or if its stamp lags behind those of the others."""
        held_up = now - self._listened > _HELD_UP or now < self._catching_up
        limit = STALE_AFTER_WHEN_BUSY if held_up else STALE_AFTER
        if kind in self._heard and kind not in self._stale:
            arrived, message = self._heard[kind]
            if self._simulated:  # Its time passes only in the stamps.
                latest = max(self._heard.values(), key=lambda heard: heard[0])[1]
                age = abs(latest.stamp - message.stamp)
            else:
                recent = (m.stamp for at, m in self._heard.values() if now - at <= limit)
                age = max(now - arrived, max(recent, default=inf) - message.stamp)
            if age <= limit:
                return cast("M", message)
        self._stale.add(kind)  # so that patience never brings an old state back
        return None

    def _lamps(
        self, hmi: Hmi | None, aebs: AebsStatus | None, bsis: BsisStatus | None, seeing: bool
    ) -> list[str]:
        lit = {
            "alks_failure": hmi.failure if hmi else True,
            "aebs_failure": aebs.failure if aebs else self._config.aebs_enabled,
            "aebs_off": aebs.deactivated if aebs else not self._config.aebs_enabled,
            "bsis_failure": bsis.failure if bsis else self._config.bsis_enabled,
            "bsis_unavailable": bsis and bsis.unavailable,
            "bsis_warning_off": bsis and bsis.warning_off,
            "no_view": not seeing,
        }
        return [name for name, is_lit in lit.items() if is_lit]


def _kph(speed: float) -> int | None:
    return round(speed / KPH) if isfinite(speed) else None
