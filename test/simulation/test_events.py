import re
from pathlib import Path

import pytest

from alks_stack.core import topics
from alks_stack.core.config import load_config
from alks_stack.core.errors import InputError
from alks_stack.core.function import Setup
from alks_stack.core.types.system import Mode
from alks_stack.core.types.truth import Injection
from alks_stack.evaluation.catalogue.handover_case import empty_road
from alks_stack.evaluation.catalogue.scene_builder import from_script
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.runtime.graph.lockstep import LockstepHost
from alks_stack.simulation.events import EVENTS, Number, parse_event
from alks_stack.simulation.simulator import Simulator


def simulator(duration, *events):
    config = load_config(values={"perception.proven_range": 100.0})
    scenario = from_script(empty_road(duration))({}, config, 0)
    return Simulator(scenario, config, LockstepHost(Setup(config)), 0, map(parse_event, events))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("belt_open", "time in seconds"),
        ("nan:belt_open", "time in seconds"),
        ("3:belt_opne", "did you mean 'belt_open'"),
        ("3:belt_open=1", "takes no argument"),
        ("3:fog=thick", "number from 1 to"),
        ("3:rain=2", "number from 0 to 1"),
        ("3:node_lost", "choose from"),
        ("3:node_lost=planer", "did you mean 'planner'"),
    ],
)
def test_a_bad_event_is_refused_in_one_sentence(text, words):
    with pytest.raises(InputError, match=words):
        parse_event(text)


def test_an_event_for_a_node_that_does_not_run_is_refused():
    request = RunRequest("demo", events=("1:node_lost=bsis",), settings={"bsis_enabled": False})
    with pytest.raises(InputError, match="does not run bsis"):
        run(request)


def test_every_event_can_be_injected():
    texts = [
        f"{1 + n / 20}:{name}"
        + ("" if isinstance(e.argument, Number | None) else f"={e.argument[0]}")
        for n, (name, e) in enumerate(EVENTS.items())
    ]
    played = simulator(6.0, *texts)
    assert played.run() == ()
    assert [event.name for event in played.injected] == list(EVENTS)


def test_a_bad_live_injection_is_logged_and_the_run_goes_on(caplog):
    played = simulator(4.0)
    live = {2.0: Injection(2.0, "fog", "thick"), 3.0: Injection(3.0, "belt_open")}
    played.run(lambda t: t in live and played.host.publish(t, topics.INJECTIONS, live[t]))
    assert "fog takes a number" in caplog.text
    assert played.host.latest(topics.SYSTEM).mode is Mode.TRANSITION


def test_a_driver_who_has_taken_over_stops_for_what_is_ahead():
    result = run(RunRequest("r157-4.2-car", events=("1.5:takeover",)))
    last = result.drive.frames[-1]
    assert (result.collision, last.mode) == (False, Mode.OFF)
    assert last.ego.speed < 1.0


@pytest.mark.parametrize(("events", "moves"), [((), False), (("14:takeover",), True)])
def test_after_an_mrm_the_driver_stays_put_until_told_to_take_over(events, moves):
    played = simulator(20.0, "2:severe_failure", *events)
    played.run()
    assert (played.vehicle.speed > 1.0) is moves
    assert played.host.latest(topics.COMMAND).hazard is not moves


def test_the_manual_lists_every_event_as_it_is():
    page = (Path(__file__).parents[2] / "docs" / "events.md").read_text()
    listed = dict(re.findall(r"^\| `(\w+)` \| (.*?) \|", page, re.MULTILINE))
    assert listed == {name: event.meaning for name, event in EVENTS.items()}
