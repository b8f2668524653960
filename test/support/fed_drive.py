"""A short open-loop drive that any host can be fed with: a car ahead, and the button pressed."""

from alks_stack.core import topics
from alks_stack.core.parsing.files import share_directory
from alks_stack.core.types.cabin import Cabin, Cue
from alks_stack.core.types.objects import Detection, DetectionList, ObjectClass
from alks_stack.core.types.raw import Transform
from alks_stack.core.types.road import RoadConditions, RoadMap
from alks_stack.core.types.vehicle import Chassis, Odometry

SPEED = 12.0


def road_map():
    return RoadMap(0.0, (share_directory() / "scenarios/roads/s_bend.xodr").read_text())


def inputs(now):
    cues = dict.fromkeys(("blinking", "eyes_open", "gaze_on_road", "conscious_movement"), Cue.YES)
    car = Detection(40.0 - now, 0.0, 0.0, 4.5, 1.8, 1.5, SPEED - 1.0, 0.0, ObjectClass.CAR)
    mount = Transform(now, "base_link", "mast", (1.0, 0.0, 2.0), (1.0, 0.0, 0.0, 0.0), now == 0)
    return [
        (topics.TRANSFORMS, mount),
        (topics.ODOMETRY, Odometry(now, 20.0 + SPEED * now, -1.75, 0.003, SPEED, 0.0, 0.0)),
        (topics.CHASSIS, Chassis(now, SPEED, 0.0, 0.0, 0.0, 0.9)),
        (topics.CABIN, Cabin(now, 1, True, True, alks_button=0.5 <= now < 0.7, **cues)),
        (topics.CONDITIONS, RoadConditions(now)),
        (topics.OBJECTS, DetectionList(now, "base_link", "objects", (car,))),
    ]


def feed(host, first, last):
    """From one hundredth of a second up to another, as the simulator would."""
    for step in range(first, last):
        now = step / 100
        if step == 0:
            host.publish(now, topics.MAP, road_map())
        if step % 5 == 0:
            for topic, message in inputs(now):
                host.publish(now, topic, message)
        if step % 5 == 0 or step % 2 == 0:
            host.tick(now)
