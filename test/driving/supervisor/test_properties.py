"""Random sequences of driver input, faults and time steps, against R157 as restated here."""

from collections import Counter
from itertools import groupby, pairwise
from random import Random
from typing import NamedTuple

import pytest
from support.supervisor_bench import AT_THE_WHEEL, SupervisorBench

from alks_stack.core.types.cabin import Cue
from alks_stack.core.types.system import Mode
from alks_stack.core.types.world import SensingFault

SEQUENCES = 200
SEVERE_SOURCES = {"world", "planner", "command"}
SOURCES = (*sorted(SEVERE_SOURCES), "mrm", "aebs", "store", "driver", "odd", "cabin", "chassis")

# Each is a source, the fields that disturb it, and for how long at most.
DISTURBANCES = (
    *[("cabin", {"alks_button": True}, 1.0)] * 8,
    ("cabin", {"belt_fastened": False}, 3.0),
    ("cabin", {"seat_occupied": False}, 2.5),
    ("cabin", {"blinking": Cue.NO, "eyes_open": Cue.NO}, 40.0),
    ("cabin", {"hands_on_wheel": True}, 2.0),
    ("cabin", AT_THE_WHEEL, 0.8),
    ("cabin", {"steering_torque": 6.0}, 1.0),
    ("cabin", {"brake_pedal": 0.4}, 1.0),
    ("cabin", {"accelerator": 0.4}, 1.0),
    ("cabin", {"rmf_button": True}, 1.5),
    ("command", {"emergency": True}, 1.5),
    ("chassis", {"severe_failure": True}, 0.5),
    ("chassis", {"brake_capacity": 0.5}, 2.0),
    ("world", {"faults": SensingFault.SENSOR_LOST}, 2.0),
    ("world", {"faults": SensingFault.NO_OBJECTS}, 0.5),
    ("conditions", {"rain": 1.0}, 2.0),
    ("store", {"healthy": False}, 2.0),
)


class Sample(NamedTuple):
    """One step: what the supervisor was given, and what it published."""

    t: float
    mode: Mode
    escalated: bool
    sources: dict
    silent: frozenset  # for longer than any timeout may be
    quiet: frozenset  # at all


def play(seed):
    rng = Random(seed)
    cockpit = SupervisorBench(0.01)
    steps = rng.choice([(1,), (5,), (10,), (10,), (1, 5, 10), (5, 10)])
    normal, undo, silences, samples = dict(cockpit.sources), [], {}, []
    while cockpit.now < (30.0 if steps == (1,) else 70.0):
        stride, now = rng.choice(steps), cockpit.now
        for entry in [entry for entry in undo if entry[0] <= now]:
            undo.remove(entry)
            cockpit.change(entry[1], **{f: getattr(normal[entry[1]], f) for f in entry[2]})
        if rng.random() < 0.005 * stride:
            source, fields, longest = rng.choice(DISTURBANCES)
            cockpit.change(source, **fields)
            undo.append((now + rng.uniform(0.1, longest), source, fields))
        if rng.random() < 0.0003 * stride:
            silences[rng.choice(SOURCES)] = now, now + rng.uniform(0.05, 1.5)
        if rng.random() < 0.0002 * stride:
            cockpit.change("cabin", start_cycle=cockpit.sources["cabin"].start_cycle + 1)
            if round(now * 100) % 4:  # as a driver does; the rest are a gateway's mistakes
                cockpit.change("cabin", hands_on_wheel=True)
                undo.append((now + 0.2, "cabin", {"hands_on_wheel": True}))
        if rng.random() < 0.001 * stride:
            cockpit.set_speed(rng.choice([0.0, 8.0, 16.0, 16.0, 20.0]))
        cockpit.silent = {source for source, (_, end) in silences.items() if now < end}
        cockpit.steps += stride - 1
        given = dict(cockpit.sources)
        cockpit.step()
        long = frozenset(s for s in cockpit.silent if cockpit.now - silences[s][0] > 0.2 + 1e-5)
        shown = cockpit.mode, cockpit.hmi.escalated
        samples.append(Sample(cockpit.now, *shown, given, long, frozenset(cockpit.silent)))
    return samples


@pytest.fixture(scope="module")
def drives():
    return [play(seed) for seed in range(SEQUENCES)]


def changes(drives):
    """Each change of mode, with the samples that were spent in the mode before it."""
    for samples in drives:
        runs = [list(run) for _, run in groupby(samples, lambda sample: sample.mode)]
        yield from ((before, after[0]) for before, after in pairwise(runs))


def severe(sample):
    world, chassis = sample.sources["world"], sample.sources["chassis"]
    blind = world.faults & SensingFault.NO_OBJECTS
    return chassis.severe_failure or blind or sample.silent & SEVERE_SOURCES


def test_the_sequences_reach_every_lawful_change_of_mode_and_no_other(drives):
    seen = Counter((before[0].mode.name, after.mode.name) for before, after in changes(drives))
    lawful = {"OFF": "ACTIVE MRM", "ACTIVE": "OFF TRANSITION MRM", "TRANSITION": "OFF MRM"}
    expected = {(a, b) for a, targets in (lawful | {"MRM": "OFF"}).items() for b in targets.split()}
    assert set(seen) == expected, "so a demand is never withdrawn"
    assert min(seen.values()) >= 10


def test_never_an_mrm_under_ten_seconds_without_a_severe_failure(drives):
    for before, after in changes(drives):
        if after.mode is Mode.MRM and before[0].mode is not Mode.OFF:
            waited = after.t - before[0].t if before[0].mode is Mode.TRANSITION else 0.0
            assert waited >= 10.0 or any(map(severe, (*before[-1:], after))), after


def test_a_demand_escalates_in_time_and_stays_so(drives):
    for before, _ in changes(drives):
        if before[0].mode is Mode.TRANSITION:
            flags = [sample.escalated for sample in before]
            assert flags == sorted(flags)
            assert all(sample.escalated for sample in before if sample.t - before[0].t >= 4.0)


def test_never_activation_with_a_condition_unmet(drives):
    for _, after in changes(drives):
        if after.mode is not Mode.ACTIVE:
            continue
        assert not after.silent, after
        if after.quiet:
            continue  # what a source would have published just now has not reached anyone
        cabin, chassis = after.sources["cabin"], after.sources["chassis"]
        met = (
            cabin.alks_button and cabin.seat_occupied and cabin.belt_fastened,
            not (cabin.brake_pedal or cabin.accelerator or after.sources["world"].faults),
            chassis.speed < 16.7 and chassis.brake_capacity == 1 and not chassis.severe_failure,
            after.sources["store"].healthy and not after.sources["conditions"].rain > 0.9,
        )
        assert all(met), after


def test_never_active_with_a_failure_or_an_open_belt(drives):
    for sample in (s for samples in drives for s in samples if s.mode is Mode.ACTIVE):
        assert not sample.silent, sample
        if not sample.quiet:
            assert sample.sources["cabin"].belt_fastened, sample
            assert not severe(sample), sample
            assert not sample.sources["world"].faults, sample


def test_never_a_reactivation_after_an_mrm_in_the_same_start_cycle(drives):
    refused = 0
    for samples in drives:
        locked = set()
        for sample in (sample for sample in samples if "cabin" not in sample.quiet):
            cabin = sample.sources["cabin"]
            if sample.mode is Mode.MRM:
                locked.add(cabin.start_cycle)
            if cabin.start_cycle in locked:
                assert sample.mode in (Mode.MRM, Mode.OFF), sample
                refused += cabin.alks_button
    assert refused > 100


def test_the_system_goes_off_only_into_the_drivers_hands_or_at_rest(drives):
    for before, after in changes(drives):
        if after.mode is Mode.OFF and not (after.quiet or before[-1].quiet):
            cabin = after.sources["cabin"]
            restarted = cabin.start_cycle != before[-1].sources["cabin"].start_cycle
            ended = restarted or before[0].mode is Mode.MRM
            assert cabin.hands_on_wheel or (ended and after.sources["chassis"].speed == 0), after
