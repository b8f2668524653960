"""The evidence in a bag: this stack's own messages, or else anyone's sensors."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from math import hypot, inf, isfinite
from statistics import fmean
from typing import Any

from alks_stack.core import topics
from alks_stack.core.config import Config, load_config
from alks_stack.core.config.yaml_tree import Entry
from alks_stack.core.errors import InputError
from alks_stack.core.function import Setup
from alks_stack.core.topics import Published, Topic
from alks_stack.core.types.system import Mode
from alks_stack.core.types.world import WRONG_INPUT, SensingFault, WorldModel
from alks_stack.evaluation.audit import straightening
from alks_stack.evaluation.audit.evidence import ASSUMED_ENGAGED, Evidence, about_others
from alks_stack.evaluation.audit.phantom_contacts import PhantomContacts
from alks_stack.evaluation.judge.checks.r157.driving_task.obstacles import CROSSING, STANDING
from alks_stack.evaluation.judge.drive import Drive, Frame, each_frame
from alks_stack.evaluation.replay.open_loop import OpenLoop, perceived
from alks_stack.runtime import conversions
from alks_stack.runtime.conversions.older_layouts import decode_own
from alks_stack.runtime.conversions.third_party import ENGAGED
from alks_stack.runtime.graph.lockstep import LockstepHost
from alks_stack.runtime.graph.table import NODES
from alks_stack.runtime.recordings.bags.bag import Bag
from alks_stack.runtime.recordings.bags.decoding import deserialise
from alks_stack.runtime.recordings.bags.player import Player
from alks_stack.runtime.recordings.bags.roles import EGO_MOTION, OBJECT_SENSORS
from alks_stack.runtime.recordings.provenance import METADATA, Provenance, read_provenance

_NOT_JUDGED = (topics.LIDAR, topics.RADAR, topics.IMAGE, topics.OBJECTS, topics.TRANSFORMS)
_LEAST_SEEN = 0.95  # share of a drive, under which seeing no breach says too little
_FIRST_FRAMES = 5  # in which a sensor need not have sent anything yet
_MOVING = 2.0  # m/s; a radar's standing returns seem to move a little
_PERCEIVED = "Other road users are as perception tracked them, so its errors are in the verdicts."
_WRONG = "an input is wrong"
_RADAR_ONLY = "a radar alone cannot tell standing objects from gantries and manhole covers"


def from_bag(bag: Bag, overrides: Mapping[str, Entry], config: Config | None) -> Evidence:
    entries = bag.metadata.get(METADATA)
    provenance = read_provenance(entries, str(bag.path)) if entries else None
    config = config or (provenance.config if provenance else load_config())
    own = _own_topics(bag)
    found = set(own.values())
    ours = topics.SYSTEM in found and (topics.TRUTH in found or topics.WORLD in found)
    # In a replay the stack did not drive, so what counts is the drive that it watched.
    if ours and not overrides and (provenance is None or provenance.kind == "run"):
        return _own_drive(bag, own, config, provenance)
    if provenance and provenance.kind == "replay" and config.perception.lidar.enabled:
        raise InputError(
            f"{bag.path}: a replay's log has no lidar points; audit {provenance.name}."
        )
    return _sensed_drive(bag, overrides, config)


def _own_topics(bag: Bag) -> dict[str, Topic[Any]]:
    """By their names in the bag, which may lie in a namespace."""
    own = {
        recorded.name: topic
        for recorded in bag.topics
        for topic in topics.ALL
        if topic not in _NOT_JUDGED
        and recorded.count
        and f"/{recorded.name}".endswith(f"/{topic.name}")
        and recorded.type == conversions.ros_type(topic.type)
    }
    systems = [name for name, topic in own.items() if topic is topics.SYSTEM]
    if len(systems) > 1:
        raise InputError(
            f"{bag.path}: {' and '.join(systems)} are of different vehicles; record one."
        )
    return own


def _own_drive(
    bag: Bag, own: Mapping[str, Topic[Any]], config: Config, provenance: Provenance | None
) -> Evidence:
    run, has_truth = provenance or Provenance("run", "", config), topics.TRUTH in own.values()
    evidence = Evidence(
        Drive((), config, "", run.injections, run.test, measured=not has_truth),
        own_signals=True,
        whole=provenance is not None,
        straighten=not has_truth,
        invalid=list(run.invalid),
        seed=run.seed,
    )

    def log() -> Iterator[Published]:
        dropped = 0
        for record in bag.records(own):
            topic = own[record.stream.topic]
            try:
                message = decode_own(topic.type, deserialise(record))
            except conversions.MalformedMessageError:
                dropped += 1
                continue
            # Another recorder's times are those of its own clock.
            time = record.time / 10**9 if provenance else message.stamp
            if topic is topics.MAP:
                evidence.setting = replace(evidence.setting, opendrive=message.opendrive)
            elif topic is topics.WORLD and not has_truth:
                _doubt(message, evidence)
                yield Published(time, topics.TRUTH, perceived(message, config.vehicle, time))
            yield Published(time, topic, message)
        evidence.notes += bag.warnings
        if dropped:
            evidence.notes.append(f"{dropped} of the stack's messages could not be read.")
        if not has_truth:
            evidence.notes += [_PERCEIVED] + [straightening.NOTE] * (not evidence.setting.opendrive)

    evidence.frames = _rising(each_frame(log()))
    if not has_truth:
        evidence.filters.append(PhantomContacts(evidence))
    return evidence


def _doubt(world: WorldModel, evidence: Evidence) -> None:
    """Perception stands in for the truth, which it cannot where its inputs disagree."""
    if world.faults & WRONG_INPUT and not any(why.startswith(_WRONG) for why in evidence.invalid):
        evidence.invalid.append(f"{_WRONG} ({world.fault_detail.rstrip('.')})")


def _rising(frames: Iterable[Frame]) -> Iterator[Frame]:
    last = -inf
    for frame in frames:
        if isfinite(frame.ego.x + frame.ego.y + frame.ego.speed) and frame.t > last:
            last = frame.t
            yield frame


def _sensed_drive(bag: Bag, overrides: Mapping[str, Entry], config: Config) -> Evidence:
    player = Player(bag, config, overrides)
    casting = player.roles
    if not casting.topics_for(*EGO_MOTION):
        raise InputError(
            f"{bag.path}: no topic gives the vehicle's odometry or speed; see alks bag."
        )
    evidence = Evidence(
        Drive((), player.config, measured=True),
        shows_others=False,
        straighten=True,
        inputs=casting.described,
    )
    kinds = {t.type for t in bag.topics if t.name in casting.topics_for("lidar", "objects")}
    if casting.topics_for(*OBJECT_SENSORS) and kinds <= {"radar_msgs/msg/RadarTracks"}:
        evidence.filters.append(_moving_only)
        evidence.blind_spots |= dict.fromkeys((STANDING, CROSSING), _RADAR_ONLY)
        evidence.notes.append(f"What never moved is left out: {_RADAR_ONLY}.")
    evidence.filters.append(PhantomContacts(evidence))
    evidence.frames = _rising(_perceive(player, evidence))
    return evidence


def _perceive(player: Player, evidence: Evidence) -> Iterator[Frame]:
    told, config = bool(player.roles.topics_for("engaged")), player.config
    perception = [node for node in NODES if topics.WORLD in node.outputs]
    seeing, complaint, moved = bytearray(), "nothing came", False
    with closing(LockstepHost(Setup(config, data_origin="replay"), perception)) as host:
        loop = OpenLoop(host, config.vehicle, lambda _: None)
        for frame in loop.frames(player.inputs()):
            world, report = frame.messages[topics.WORLD], frame.get(ENGAGED)
            mode = Mode.ACTIVE if not told or (report and report.engaged) else Mode.OFF
            _doubt(world, evidence)
            seeing.append(not world.faults & SensingFault.NO_OBJECTS)
            evidence.shows_others = evidence.shows_others or bool(seeing[-1])
            complaint, moved = world.fault_detail or complaint, moved or isfinite(frame.ego.speed)
            if not evidence.setting.opendrive and (road_map := host.latest(topics.MAP)):
                evidence.setting = replace(evidence.setting, opendrive=road_map.opendrive)
            yield frame._replace(mode=mode, messages={})
    evidence.notes[:0] = [*player.notes, *loop.notes, *([] if told else [ASSUMED_ENGAGED])]
    if not moved:
        evidence.invalid.append("perception had no usable odometry or speed")
    share = fmean(seeing[_FIRST_FRAMES:] or seeing or [0])
    evidence.shows_others = share > 0
    if share:
        evidence.notes.append(_PERCEIVED)
    elif player.roles.topics_for(*OBJECT_SENSORS):
        evidence.invalid.append(f"perception had no usable sensor data ({complaint.rstrip('.')})")
    if 0 < share < _LEAST_SEEN:
        why = f"no sensor showed other road users in {1 - share:.0%} of the drive"
        evidence.blind_spots |= dict.fromkeys(about_others(), why)
    if not evidence.setting.opendrive:
        evidence.notes.append(straightening.NOTE)


def _moving_only(frames: Sequence[Frame]) -> list[Frame]:
    moved = {b.name for frame in frames for b in frame.others if hypot(b.vx, b.vy) > _MOVING}
    return [f._replace(others=tuple(b for b in f.others if b.name in moved)) for f in frames]
