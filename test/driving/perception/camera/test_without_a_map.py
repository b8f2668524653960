"""The whole stack in closed loop, with pictures of the road in place of the map."""

from functools import partial

import numpy as np
import pytest
from support.driving import failures
from support.road_pictures import CameraHost, Line, Road

from alks_stack.core import topics
from alks_stack.core.config import Config
from alks_stack.core.types.system import Mode
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue import Case
from alks_stack.evaluation.catalogue.scene_builder import SceneBuilder, from_script
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.simulation.traffic.scripted import CAR


def drive(script, kph, bend, paint=lambda _: 1.0, profile="alks60"):
    motorway = SceneBuilder(Config(), kph * KPH, bend).road
    lines = [Line(0.0), Line(-3.5, 6, 12), Line(-7.0, 6, 12), Line(-10.5)]
    host = partial(CameraHost, road=Road(motorway.pose, lines), paint=paint)
    case = Case("test", "", from_script(script, bend=bend), parameters={"ego_kph": str(kph)})
    result = run(RunRequest(case, profile=profile), host)
    assert not any(message.topic is topics.MAP for message in result.log)
    return result


def worst_offset(result):
    return max(abs(view.front_axle_offset) for view in result.drive.views)


def first(result, mode):
    return next(frame for frame in result.drive.frames if frame.mode is mode)


@pytest.mark.parametrize(
    ("kph", "bend", "profile"), [(60, 1, "alks60"), (60, -1, "alks60"), (130, 1, "alks130")]
)
def test_the_lane_is_kept_on_a_curve(kph, bend, profile):
    result = drive(lambda _: 10.0, kph, bend, profile=profile)
    assert failures(result) == []
    assert {frame.mode for frame in result.drive.frames if frame.t > 1.5} == {Mode.ACTIVE}
    assert worst_offset(result) < 0.15


def test_a_stop_behind_a_car_on_a_curve_brings_no_demand():
    def queue(stage):
        stage.add("Lead", CAR, 25.0, stage.speed, (2.0, 4.0, 0.0))
        return 18.0

    result = drive(queue, 40, -1)
    assert failures(result) == []
    last = result.drive.frames[-1]
    assert last.mode is Mode.ACTIVE
    assert last.ego.speed < 0.3
    assert worst_offset(result) < 0.2


def test_fading_paint_brings_a_demand_and_then_a_stop_in_the_lane():
    result = drive(lambda _: 24.0, 60, 1, lambda now: np.interp(now, (3.0, 6.0), (1.0, 0.0)))
    demand = first(result, Mode.TRANSITION)
    assert 5.0 < demand.t < 6.5
    assert "markings" in demand.get(topics.HMI).cause
    assert result.drive.frames[-1].ego.speed < 0.1
    assert {check.verdict for check in result.checks if check.clause == "5.2.1"} == {"pass"}


def test_a_camera_that_stops_brings_a_demand():
    result = drive(lambda _: 5.0, 60, 1, lambda now: 1.0 if now < 3.0 else None)
    assert 3.0 < first(result, Mode.TRANSITION).t < 4.0


def test_without_paint_the_system_does_not_activate():
    result = drive(lambda _: 3.0, 60, 0, lambda _: 0.0)
    assert not result.drive.engaged
    assert "markings" in result.invalid[0]
