"""The real supervisor and monitors, with every other node and the vehicle played by hand."""

from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.core.types.assist import AebsStatus, BsisStatus
from alks_stack.core.types.cabin import Cabin, Cue
from alks_stack.core.types.events import StoreStatus
from alks_stack.core.types.mrm import MrmStatus
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.road import Lane, LaneKind, Lanes, RoadConditions, RoadType
from alks_stack.core.types.system import Mode
from alks_stack.core.types.vehicle import Chassis, MotionRequest, Source, VehicleCommand
from alks_stack.core.types.world import EgoState, Track, WorldModel
from alks_stack.driving.monitoring.driver import DriverMonitor
from alks_stack.driving.monitoring.odd import OddMonitor
from alks_stack.driving.supervisor.supervisor import Supervisor

SEATED = Cabin(0.0, 1, True, True, blinking=Cue.YES, eyes_open=Cue.YES)
AT_THE_WHEEL = {"hands_on_wheel": True, "gaze_on_road": Cue.YES}


def straight(*kinds, own=1):
    """Lanes along x, listed from right to left."""
    kinds = kinds or (LaneKind.DRIVING,) * 3
    section = tuple(
        Lane(n - own, kind, (n - own + 0.5) * 3.5, (n - own - 0.5) * 3.5)
        for n, kind in enumerate(kinds)
    )
    s, zero, limit = (-100.0, 400.0), (0.0, 0.0), (float("inf"),) * 2
    return Lanes(s, s, zero, zero, zero, (3.5, 3.5), limit, section, 1.0, RoadType.MOTORWAY)


def car(x, y, vx, kind=ObjectClass.CAR):
    return Track(1, kind, x, y, 0.0, 4.5, 1.8, 1.5, vx)


class SupervisorBench:
    """Holds one message of each source; `change` edits them, and `silent` stops them ageing."""

    def __init__(self, dt=0.05, profile="alks60", speed=16.0, **values):
        self.setup = Setup(load_config(profile=profile, values=values), instance=7)
        self.supervisor = Supervisor(self.setup)
        self._driver, self._odd = DriverMonitor(self.setup), OddMonitor(self.setup)
        self.dt, self.steps, self.silent, self.stored = dt, 0, set(), []
        self.sources = {
            "world": WorldModel(0.0, EgoState(speed=speed), straight(), (), *(160.0,) * 5),
            "chassis": Chassis(0.0, speed, grip=0.9),
            "cabin": SEATED,
            "conditions": RoadConditions(0.0),
            "planner": MotionRequest(0.0, True),
            "mrm": MrmStatus(0.0),
            "aebs": AebsStatus(0.0),
            "bsis": BsisStatus(0.0),
            "command": VehicleCommand(0.0),
            "store": StoreStatus(0.0, True),
        }
        self._latest = dict.fromkeys((*self.sources, "driver", "odd"))
        self.state = self.hmi = self.pending = None

    @property
    def now(self):
        return round(self.steps * self.dt, 9)

    @property
    def mode(self):
        return self.hmi.mode

    @property
    def events(self):
        return [(event.kind.name, event.reason.name) for event in self.stored]

    def change(self, source, /, **fields):
        self.sources[source] = self.sources[source]._replace(**fields)
        return self

    def set_speed(self, speed):
        return self.change("world", ego=EgoState(speed=speed)).change("chassis", speed=speed)

    def restart_clock(self):
        """As the runner does it: what is from the future is dropped."""
        self.steps, self._latest = 0, dict.fromkeys(self._latest)
        for function in (self._driver, self._odd, self.supervisor):
            function.clock_restarted(self.dt)

    def step(self):
        self.steps += 1
        now, latest = self.now, self._latest
        for name, message in self.sources.items():
            if name not in self.silent:
                latest[name] = message._replace(stamp=now)
        if "driver" not in self.silent:
            (latest["driver"],) = self._driver.step(now, cabin=latest["cabin"])
        if "odd" not in self.silent:
            seen = {name: latest[name] for name in ("world", "chassis", "conditions")}
            (latest["odd"],) = self._odd.step(now, **seen)
        self.driver, self.odd = latest["driver"], latest["odd"]
        inputs = {name: message for name, message in latest.items() if name != "conditions"}
        self.state, self.hmi, self.pending = self.supervisor.step(now, **inputs)
        self._answer()

    def _answer(self):
        source = (Source.DRIVER, Source.PLANNER, Source.PLANNER, Source.MRM)[self.mode]
        if self.state:
            steers, stopping = self.mode is not Mode.OFF, self.mode is Mode.MRM
            self.change("command", source=source, controls_steering=steers, stopping=stopping)
        if "store" not in self.silent and self.sources["store"].healthy:
            self.stored += [event for event in self.pending.events if event not in self.stored]
            if self.pending.events:
                self.change("store", origin=self.pending.origin, stored=self.stored[-1].number)

    def run(self, duration):
        for _ in range(max(round(duration / self.dt), 1)):
            self.step()
        return self

    def time_until(self, mode, limit=60.0):
        """From the next step, which is the first to see what has just been changed."""
        start = self.now + self.dt
        while self.now < start + limit:
            self.step()
            if self.mode is mode:
                return round(self.now - start, 6)
        return float("inf")

    def press(self, button="alks_button", duration=0.2):
        self.change("cabin", **{button: True}).run(duration)
        return self.change("cabin", **{button: False}).run(self.dt)

    def activate(self):
        self.run(0.5).press()
        assert self.mode is Mode.ACTIVE, self.hmi.refusal
        return self

    def demand(self):
        self.activate().change("cabin", belt_fastened=False).run(self.dt)
        assert self.mode is Mode.TRANSITION
        return self.change("cabin", belt_fastened=True)
