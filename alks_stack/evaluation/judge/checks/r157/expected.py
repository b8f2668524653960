"""What a built-in test sets out to show, so that it cannot pass with that behaviour absent.

The conditions: `modes` (the whole sequence after the first off), `refusal` (words that it must
hold), `cause` (words that the driver is given for the demand or the stop), `shown` (a signal of the
HMI), `recorded` (an event kind), `top_kph` and `least_kph` (at the end), `most_braking`,
`untouched` (a body), `no_faster` (than at that injected event), `stop_before` (an x that the front
must not pass), `curve` and `rain` (the declared limit for it holds at the end) and `silent` (a
node). `from_kph` is the least top speed at which the test means anything.
"""

from collections.abc import Callable, Iterator
from math import inf

from alks_stack.core import topics
from alks_stack.core.types.vehicle import Source
from alks_stack.core.units import KPH
from alks_stack.evaluation.judge.checks.r157.driving_task.obstacles import avoided
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.metrics.episodes import FAULT_DETECTION_TIME, mode_episodes
from alks_stack.evaluation.judge.validity import disturbed_by_added_events
from alks_stack.evaluation.judge.verdict import Check, Clause

_CURVE_TOLERANCE = 1.05
_SPEED_TOLERANCE = 0.5  # km/h


def check(drive: Drive) -> Iterator[Check]:
    if "modes" not in drive.test:
        return
    conditions = Clause("R157", str(drive.test["clause"]), "test conditions met")
    if drive.test["modes"] and not drive.engaged:
        yield conditions.invalid("the behaviour under test never began")
        return
    checks = list(_expected(drive))
    if why := disturbed_by_added_events(drive, checks):
        yield conditions.invalid(why)
    else:
        yield from checks


def _expected(drive: Drive) -> Iterator[Check]:
    test, frames = drive.test, drive.frames

    def clause(subject: str, unit: str = "") -> Clause:
        return Clause("R157", str(test["clause"]), subject, unit)

    modes = " ".join(episode.mode.name.lower() for episode in mode_episodes(frames)[1:])
    expected = f"goes through: {test['modes'] or 'stays off'}"
    yield clause(expected).holds(modes == test["modes"], note=modes or "stayed off")
    signals = [hmi for frame in frames if (hmi := frame.get(topics.HMI))]
    if words := test.get("refusal"):
        reported = any(str(words) in hmi.refusal for hmi in signals)
        yield clause(f"the refusal says '{words}'").holds(reported)
    if words := test.get("cause"):
        reported = any(hmi.mode and str(words) in hmi.cause for hmi in signals)
        yield clause(f"the driver is told '{words}'").holds(reported)
    if name := test.get("shown"):
        yield clause(f"shows '{name}'").holds(any(getattr(hmi, str(name)) for hmi in signals))
    if name := test.get("recorded"):
        sent = (e for f in frames if (pending := f.get(topics.EVENTS)) for e in pending.events)
        yield clause(f"records {name}").holds(any(e.kind.name.lower() == name for e in sent))
    if node := test.get("silent"):
        yield from _noticed(drive, str(node), clause(f"time to notice that {node} is silent", "s"))
    yield from _motion(drive, clause)


def _motion(drive: Drive, clause: Callable[[str, str], Clause]) -> Iterator[Check]:
    test, frames = drive.test, drive.frames
    if "top_kph" in test:
        speed = frames[-1].ego.speed / KPH
        yield clause("speed at the end", "km/h").at_most(speed, float(test["top_kph"]))
    if "least_kph" in test:
        speed = frames[-1].ego.speed / KPH
        yield clause("speed at the end", "km/h").at_least(speed, float(test["least_kph"]))
    if "most_braking" in test:
        braking, time = max((-frame.accel, frame.t) for frame in frames)
        yield clause("deceleration", "m/s²").at_most(braking, float(test["most_braking"]), time)
    for met in (e for e in drive.encounters if e.other.name == test.get("untouched")):
        yield avoided(clause(f"least gap to {met.other.name}", "m"), met.clearance, met.time)
    for event in (e for e in drive.injections if e.name == test.get("no_faster")):
        speeds = [frame.ego.speed / KPH for frame in drive.engaged if frame.t >= event.stamp]
        gain = max(speeds) - speeds[0] if speeds else 0.0
        yield clause("speed gained", "km/h").at_most(gain, _SPEED_TOLERANCE, event.stamp)
    if "stop_before" in test:
        left = float(test["stop_before"]) - max(f.ego.x + f.ego.length / 2 for f in frames)
        yield clause("distance left to the event", "m").at_least(left, 0.0)
    if "rain" in test:
        speed, declared = frames[-1].ego.speed / KPH, drive.config.monitoring.heavy_rain_kph
        yield clause("speed at the end", "km/h").at_most(speed, declared + _SPEED_TOLERANCE)
    if "curve" in test:
        declared = drive.config.planner.lateral_acceleration * _CURVE_TOLERANCE
        lateral = abs(frames[-1].lateral_accel)
        yield clause("lateral acceleration at the end", "m/s²").at_most(lateral, declared)


def _noticed(drive: Drive, node: str, clause: Clause) -> Iterator[Check]:
    """Checks that the supervisor noticed a lost node, or the gate a lost supervisor."""
    start = next((event.stamp for event in drive.injections if event.argument == node), inf)
    for frame in drive.frames:
        hmi, command = frame.get(topics.HMI), frame.get(topics.COMMAND)
        stopping = command is not None and command.source in (Source.MRM, Source.GATE)
        noticed = stopping if node == "supervisor" else hmi and node in hmi.silent_nodes
        if frame.t >= start and noticed:
            yield clause.at_most(round(frame.t - start, 6), FAULT_DETECTION_TIME, frame.t)
            return
    yield clause.holds(False, start if start < inf else None, "it was never noticed")
