"""Closed-loop risk mitigation stops for tests."""

from alks_stack.core import topics
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue import Case
from alks_stack.evaluation.catalogue.end_conditions import until_at_rest
from alks_stack.evaluation.catalogue.r79 import BUTTON, START, RmfSceneBuilder
from alks_stack.evaluation.judge.metrics.lane_changes import on_marking, on_shoulder
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.simulation.traffic.motorway import Motorway
from alks_stack.simulation.traffic.scripted import ScriptedScenario, keep_lane

ROAD = Motorway()


def stop(*events, script=None, lane=0, kph=60.0, road=ROAD, opendrive=None, **request):
    """The button starts it at 1.5 s. On a free road the sideways move begins at about 4.2 s."""

    def build(_given, config, _seed):
        track = RmfSceneBuilder(config, road, lane, kph * KPH)
        if script:
            script(track)
        route = keep_lane(road, lane, START, track.speed)
        road_map = opendrive or road.opendrive
        return ScriptedScenario(
            road_map, route, track.actors, track.duration, settled=until_at_rest()
        )

    return run(RunRequest(Case("test", "", build, events=(*BUTTON, *events)), **request))


def in_one_lane(result):
    return not on_marking(result.drive, -1)


def ends_on_shoulder(result):
    return on_shoulder(result.drive.views[-1])


def reject_reasons(result):
    return {entry.message.hindrance for entry in result.log if entry.topic is topics.MRM_STATUS}


def phases(result):
    return {entry.message.phase for entry in result.log if entry.topic is topics.MRM_STATUS}


def widest_offset(result):
    return max(abs(view.offset) for view in result.drive.views)
