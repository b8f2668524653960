"""Picks the few tracks that could come into our path, and gives their motion as arcs."""

from math import atan2, cos, hypot, pi, sin
from typing import NamedTuple

from alks_stack.core.geometry.swept_collision import ArcMotion, beside_arc
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.world import EgoState, Track, WorldModel
from alks_stack.driving.prediction.free_motion import lateral_speed

_SLACK = 1.5  # m, for the margins and for a front corner that swings forward in a turn
_STILL = 0.3  # m/s; slower than this is noise on something that stands
_STILL_BESIDE = 0.6  # m/s; likewise beside our path, where a row of cones has many outliers
_USUAL_SIGMA = 0.15  # m/s; doubt beyond this counts in favour of not braking
_DOUBT_SIGMAS = 1.5
_ACCEL_NOISE = 0.6  # m/s²
_PARALLEL = 0.2  # rad; within this of our path's direction, it follows the same bend
_LEAST_TURNING_SPEED = 2.0  # m/s

# Whoever approaches our path from the side is expected to stay out of it, for as long as this
# mild deceleration would do. One who crosses is expected to stop at a kerb, short of the path.
_YIELDING = 1.2  # m/s²
_KERB = 0.6  # m
# Nobody stops on the very edge of our path. Such slowing is a tracker that settles after a start.
_EDGE_BAND = 0.4  # m, to either side of that edge

# A guard rail that crosses our arc at a shallow angle is the road bending, not an obstacle.
_RAIL_SLENDERNESS = 6.0  # length over width; a bicycle has 4
_RAIL_SHORTEST, _RAIL_WIDEST = 1.5, 1.0  # m
_RAIL_SINES = (0.08, 0.65)  # 5° to 40°; one that points straight at us is hit on its end
_BEAM_WIDTH, _BEAM_HEIGHT = 0.25, 1.0  # m; no road user, upright or lying, is this thin and low


class Candidate(NamedTuple):
    """A track in the frame of our own course."""

    rough_ttc: float  # s, a rough time to collision, only to sort by
    track: Track
    course: ArcMotion
    intrusion: float  # m by which it is inside the band that we sweep; negative outside
    along: float  # m/s along our path
    crossing: bool


def within_reach(world: WorldModel, own: ArcMotion, horizon: float) -> WorldModel:
    """Without the tracks that are behind us, or too far ahead to be met within the horizon."""
    ego = world.ego
    gear = 1.0 if ego.speed >= 0 else -1.0
    c, s = cos(ego.heading + gear * own.direction), sin(ego.heading + gear * own.direction)
    front = own.centre + own.half_length
    speeding_up = max(own.accel, 0.0)
    near = []
    for track in world.tracks:
        ahead = gear * (c * (track.x - ego.x) + s * (track.y - ego.y))
        closing = own.speed - gear * (c * track.vx + s * track.vy)
        gap = ahead - front - (track.length + track.width) / 2 - _SLACK
        reach = horizon * (closing + horizon * (speeding_up + abs(track.ax) + abs(track.ay)) / 2)
        if ahead >= own.centre and gap <= max(reach, 0.0):
            near.append(track)
    return world._replace(tracks=tuple(near))


def candidates(
    world: WorldModel, own: ArcMotion, horizon: float, *, yielding: bool
) -> list[Candidate]:
    """Most urgent first. With `yielding`, those that can still keep clear of us are left out."""
    ego = world.ego
    gear = 1.0 if ego.speed >= 0 else -1.0
    c, s = cos(ego.heading + gear * own.direction), sin(ego.heading + gear * own.direction)
    found = []
    for track in world.tracks:
        x, y = track.x - ego.x, track.y - ego.y
        ahead = gear * (c * x + s * y)
        offset, tangent = beside_arc(ahead, c * y - s * x, own.curvature)
        bearing = ego.heading + gear * (own.direction + tangent)
        place = _place(track, own, offset, bearing, gear)
        intrusion, along, across = place
        approach = -across if offset > 0 else across
        crossing = abs(across) > abs(along)
        if yielding:
            room = -intrusion - (_KERB if crossing else 0.0)
            clear = intrusion < 0 and (approach <= 0 or approach * approach < 2 * _YIELDING * room)
        else:
            clear = -intrusion > max(approach, 0.0) * horizon + _SLACK
        if not (clear or (along == across == 0 and _is_rail(track, bearing))):
            course = _course(track, ego, own, (offset, tangent), place)
            gap = ahead - own.centre - own.half_length - (track.length + track.width) / 2
            rough_ttc = max(gap, 0.0) / max(own.speed - along, 0.1)
            found.append(Candidate(rough_ttc, track, course, intrusion, along, crossing))
    found.sort(key=lambda candidate: candidate.rough_ttc)
    return found


def _is_rail(track: Track, bearing: float) -> bool:
    long, wide, turned = track.length, track.width, track.heading - bearing
    if long < wide:
        long, wide, turned = wide, long, turned + pi / 2
    beam = wide < _BEAM_WIDTH and 0 < track.height < _BEAM_HEIGHT
    return (
        (beam or track.kind in (ObjectClass.UNKNOWN, ObjectClass.OBSTACLE))
        and wide <= _RAIL_WIDEST
        and long >= max(_RAIL_SHORTEST, _RAIL_SLENDERNESS * wide)
        and _RAIL_SINES[0] <= abs(sin(turned)) <= _RAIL_SINES[1]
    )


def _place(
    track: Track, own: ArcMotion, offset: float, bearing: float, gear: float
) -> tuple[float, float, float]:
    """The track's intrusion, and its velocity along and across our path at `bearing`."""
    turned = track.heading - bearing
    half = (track.length * abs(sin(turned)) + track.width * abs(cos(turned))) / 2
    if offset * own.curvature < 0:  # on the outside of a bend, where our front swings wide
        half += abs(own.curvature) * (own.centre + own.half_length) ** 2 / 2
    c, s = cos(bearing), sin(bearing)
    along, across = gear * (c * track.vx + s * track.vy), c * track.vy - s * track.vx
    intrusion = half + own.half_width - abs(offset)
    if intrusion < 0 and hypot(along, across) < _STILL_BESIDE:
        return intrusion, 0.0, 0.0
    across = lateral_speed(across, track) if hypot(along, across) >= _STILL else 0.0
    if abs(along) < _STILL:
        along = 0.0
    return intrusion, along, across


def _course(
    track: Track,
    ego: EgoState,
    own: ArcMotion,
    beside: tuple[float, float],
    place: tuple[float, float, float],
) -> ArcMotion:
    """The track's predicted motion. Its braking counts, and its acceleration does not."""
    gear = 1.0 if ego.speed >= 0 else -1.0
    c, s = cos(ego.heading), sin(ego.heading)
    x, y = track.x - ego.x, track.y - ego.y
    (offset, tangent), (intrusion, along, across) = beside, place
    along += _DOUBT_SIGMAS * max(track.sigma_velocity - _USUAL_SIGMA, 0.0)
    speed = hypot(along, across)
    direction = own.direction + tangent + atan2(across, along)
    ax, ay = gear * (c * track.ax + s * track.ay), c * track.ay - s * track.ax
    accel = cos(direction) * ax + sin(direction) * ay
    sideways = cos(direction) * ay - sin(direction) * ax
    noise = _ACCEL_NOISE * max(track.sigma_velocity / _USUAL_SIGMA, 1.0)
    if accel > -noise or (
        abs(across) > abs(along)
        and across * offset < 0
        and abs(intrusion - abs(across) * speed / (2 * accel)) < _EDGE_BAND
    ):
        accel = 0.0
    if abs(across) <= _PARALLEL * abs(along):
        bend = own.curvature / max(1 - own.curvature * offset, 0.1)
        curvature = bend if along > 0 else -bend
    elif speed > _LEAST_TURNING_SPEED and abs(sideways) > noise:
        curvature = sideways / (speed * speed)
    else:
        curvature = 0.0
    return ArcMotion(
        gear * (c * x + s * y),
        c * y - s * x,
        direction,
        speed,
        accel,
        curvature,
        gear * (track.heading - ego.heading) - direction,
        track.length / 2,
        track.width / 2,
    )
