"""The stack over a recording, in open loop: what it saw, and what it would have done."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from math import inf, nan
from pathlib import Path
from typing import NamedTuple

from alks_stack.core import topics
from alks_stack.core.config import Config, load_config, with_values
from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.function import Setup
from alks_stack.core.geometry.frenet import FrenetFrame
from alks_stack.core.regulations.r157_driving import CUT_IN_INTRUSION, following_distance
from alks_stack.core.topics import Published
from alks_stack.core.types.world import WorldModel
from alks_stack.driving.dssad.snapshot import copy_store
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.replay.findings import ReplayFindings
from alks_stack.evaluation.replay.open_loop import OpenLoop
from alks_stack.evaluation.reports.folder import claim
from alks_stack.evaluation.reports.points import PointLayer
from alks_stack.evaluation.reports.result_kinds import LOG
from alks_stack.evaluation.reports.run_page import Context, write_summaries
from alks_stack.evaluation.reports.signals import signals
from alks_stack.evaluation.reports.tables import FrameTables
from alks_stack.evaluation.reports.timeline import Timeline
from alks_stack.evaluation.runs.result import Result
from alks_stack.runtime.graph.host import Host
from alks_stack.runtime.graph.lockstep import LockstepHost
from alks_stack.runtime.recordings.bags.bag import Bag, open_bag
from alks_stack.runtime.recordings.bags.player import Player
from alks_stack.runtime.recordings.bags.roles import read_overrides
from alks_stack.runtime.recordings.mcap_writer import McapWriter
from alks_stack.runtime.recordings.provenance import METADATA, Provenance, read_provenance
from alks_stack.simulation.sensors.prior_drive import proven_range

_LEFT_IN_THE_BAG = (topics.LIDAR, topics.IMAGE)  # a copy would double its size on disk


@dataclass(frozen=True)
class ReplayRequest:
    """What to replay. The fields are the options of `alks replay`."""

    bag: Path
    config: Config = field(default_factory=load_config)
    roles_file: Path | None = None
    roles: tuple[str, ...] = ()  # each TOPIC=ROLE
    start: float = 0.0  # s
    duration: float = inf  # s
    store: Path | None = None  # where nodes that someone else started write the event store

    @property
    def inputs(self) -> tuple[Path | None, ...]:
        return self.bag, self.roles_file


class Replayed(NamedTuple):
    """A replay's outcome. Its frames are in the files only, so that memory stays flat."""

    result: Result
    context: Context
    report: Path


def replay(
    request: ReplayRequest,
    out: Path | None,
    host_factory: Callable[[Setup], Host] = LockstepHost,
    progress: Callable[[float], None] | None = None,
) -> Replayed:
    """Writes the same files as a run does. Raises InputError before anything starts."""
    name = request.bag.resolve().name
    with (
        claim("replay", out, Path(name).stem, inputs=request.inputs) as claimed,
        _opened(request) as (player, config),
        claimed.writing() as folder,
    ):
        with ExitStack() as stack:
            witness = _ReplaySink(config, player.mapped, folder, stack)
            witness.writer.add_metadata(METADATA, Provenance("replay", name, config).entries())
            host = stack.enter_context(closing(host_factory(_setup(config, claimed.store))))
            witness.watch(host, player.inputs(), progress)
        invalid = witness.tally.why_invalid(player.roles)
        result = Result(name, Drive((), config, witness.opendrive), (), False, invalid)
        notes = (*player.notes, *witness.notes)
        if config.vehicle != request.config.vehicle:
            notes += ("The vehicle is the one that the recording was made with.",)
        context = Context("replay", notes, player.roles.described, witness.tally.findings)
        write_summaries(result, witness.timeline, context, folder)
        if request.store:
            copy_store(request.store, folder)
    return Replayed(result, context, claimed.report)


def setup_for(request: ReplayRequest) -> Setup:
    """What `replay` would tell the nodes, for whoever starts them separately."""
    with _opened(request) as (_, config):
        return _setup(config, request.store)


@contextmanager
def _opened(request: ReplayRequest) -> Iterator[tuple[Player, Config]]:
    overrides = read_overrides(request.roles_file, request.roles)
    with open_bag(request.bag) as bag:
        config = _as_recorded(request.config, bag)
        player = Player(bag, config, overrides, start=request.start, duration=request.duration)
        # A store that the configuration names is the vehicle's own, which no replay may touch.
        yield player, _setup(player.config, None).config


def _as_recorded(config: Config, bag: Bag) -> Config:
    """The vehicle of a run.mcap takes the place of the default one.

    A simulated run begins after a drive that it does not hold, in which the self-check was made.
    """
    if not (entries := bag.metadata.get(METADATA)):
        return config
    recorded = read_provenance(entries, str(bag.path))
    if config.vehicle == Config().vehicle:
        config = replace(config, vehicle=recorded.config.vehicle)
    if recorded.kind == "run":
        config = with_values(config, {"perception.proven_range": proven_range(recorded.config)})
    return config


def _setup(config: Config, store: Path | None) -> Setup:
    stored = replace(config, dssad=replace(config.dssad, path=str(store or "")))
    return Setup(stored, data_origin="replay")


class _ReplaySink:
    """Passes the log and the frames on to the files, the page and the tally."""

    def __init__(self, config: Config, mapped: bool, folder: Path, stack: ExitStack) -> None:
        self._config = config
        self._tables = stack.enter_context(closing(FrameTables(folder)))
        self.writer = stack.enter_context(closing(McapWriter(folder / LOG, config.vehicle)))
        self.timeline = Timeline(mapped=mapped, open_loop=True)
        self.tally = ReplayFindings()
        self.opendrive = ""
        self.notes: list[str] = []

    def watch(
        self, host: Host, inputs: Iterable[Published], progress: Callable[[float], None] | None
    ) -> None:
        config, points = self._config, PointLayer(self._config, self.timeline.scenes)

        def take(log: Sequence[Published]) -> None:
            self.writer.add_log(entry for entry in log if entry.topic not in _LEFT_IN_THE_BAG)
            points.add(log, loop.origin)

        loop = OpenLoop(host, config.vehicle, take)
        for frame in loop.frames(inputs):
            world = frame.messages[topics.WORLD]
            least = following_distance(frame.ego.speed, config.country.time_gap)
            shown = signals(frame, _gap_ahead(world, config.vehicle), least)
            self._tables.add(frame, shown)
            self.timeline.add(frame, shown)
            self.tally.add(frame, world, shown)
            if progress and frame.t.is_integer():
                progress(frame.t)
        if road_map := host.latest(topics.MAP):
            self.opendrive = road_map.opendrive
        self.notes += [*self.tally.complaints, *loop.notes]


def _gap_ahead(world: WorldModel, vehicle: VehicleConfig) -> float:
    """To the nearest track in the perceived lane, or without one, on the arc being driven."""
    if not world.tracks:
        return nan
    lane = FrenetFrame(world.lanes, world.ego)
    front = lane.project(world.ego.x, world.ego.y)[0] + vehicle.front
    gaps = (
        other.s - other.half_length - front
        for other in map(lane.place, world.tracks)
        if abs(other.d) - other.half_width < lane.width_at(other.s) / 2 - CUT_IN_INTRUSION
    )
    return min((gap for gap in gaps if gap > 0), default=nan)
