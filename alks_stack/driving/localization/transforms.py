"""Where each frame is, from /tf, /tf_static and the configuration."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterable
from itertools import pairwise
from math import hypot, radians
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray
from transforms3d.euler import euler2quat
from transforms3d.quaternions import quat2mat

from alks_stack.core.config.perception import Mount
from alks_stack.core.types.raw import Transform

Matrix = NDArray[np.float64]

BASE_LINK = "base_link"

_HISTORY = 128  # samples of each moving link: over a second at 100 Hz
_MAX_VALUE = 1e12  # beyond any stamp or coordinate
_EXTRAPOLATION = 0.25  # s beyond the samples of a link that moves

_value = attrgetter("translation", "rotation", "static")


class TransformTree:
    """A tf buffer. Links work in both directions, so a mount can join base_link to another tree."""

    def __init__(self, mounts: Iterable[Mount] = ()) -> None:
        self._links: dict[tuple[str, str], deque[Transform]] = {}  # by parent and child
        self._configured: set[frozenset[str]] = set()
        self._routes: dict[tuple[str, str], list[str] | None] = {}
        self._static_cache: dict[tuple[str, str], Matrix] = {}
        for mount in mounts:
            angles = map(radians, (mount.roll_deg, mount.pitch_deg, mount.yaw_deg))
            translation, rotation = (mount.x, mount.y, mount.z), tuple(euler2quat(*angles))
            self.add(Transform(0.0, mount.parent, mount.frame, translation, rotation, static=True))
            self._configured.add(frozenset(map(frame_name, (mount.parent, mount.frame))))

    def add(self, transform: Transform) -> None:
        """Ignores a transform with a value that is not a number, or with no rotation at all."""
        link = frame_name(transform.parent), frame_name(transform.child)
        numbers = transform.stamp + sum(transform.translation) + sum(transform.rotation)
        valid = abs(numbers) < _MAX_VALUE and hypot(*transform.rotation) > 0.5
        if not valid or frozenset(link) in self._configured:
            return
        samples = self._links.get(link)
        if samples is None:
            samples = self._links[link] = deque(maxlen=_HISTORY)
            self._routes.clear()
            self._static_cache.clear()
        elif transform.static or samples[-1].static:
            if _value(transform) != _value(samples[-1]):
                self._static_cache.clear()
            samples.clear()
        elif transform.stamp <= samples[-1].stamp:
            if transform.stamp >= samples[-1].stamp - _EXTRAPOLATION:
                return
            samples.clear()
        samples.append(transform)

    def lookup(self, frame: str, stamp: float, target: str = BASE_LINK) -> Matrix | None:
        """The 4 x 4 matrix that takes points from `frame` to `target`; None if it is unknown."""
        ends = frame_name(frame), frame_name(target)
        if ends in self._static_cache:
            return self._static_cache[ends]
        route = self.route(*ends)
        if route is None:
            return None
        result, static = np.eye(4), True
        for here, following in pairwise(route):
            upward = (following, here) in self._links
            samples = self._links[(following, here) if upward else (here, following)]
            step = _interpolate(samples, stamp)
            if step is None:
                return None
            result = (step if upward else np.linalg.inv(step)) @ result
            static = static and samples[-1].static
        if static:
            self._static_cache[ends] = result
        return result

    def static_origin(self, frame: str) -> str:
        """The source of a frame's static transform, for a message; empty if it has none."""
        origins = set()
        for link in pairwise(self.route(frame_name(frame), BASE_LINK) or ()):
            if not (self._links.get(link) or self._links[link[1], link[0]])[-1].static:
                return ""
            origins.add(
                "perception.mounts" if frozenset(link) in self._configured else "/tf_static"
            )
        return " with ".join(sorted(origins))

    def failure_reason(self, frame: str, target: str = BASE_LINK) -> str:
        """Why `lookup` failed, as the end of a sentence about the sensor."""
        if self.route(frame_name(frame), target):
            return "has no transform for the time of its stamps: /tf is late or on another clock"
        return (
            f"cannot be placed: no transform leads from '{frame}' to {target} in /tf,"
            " /tf_static or perception.mounts"
        )

    def route(self, start: str, end: str) -> list[str] | None:
        """The fewest frames that lead from one to the other, with both ends."""
        if (start, end) not in self._routes:
            found, queue = {start: [start]}, deque([start])
            while queue:
                here = queue.popleft()
                for frame in (b if a == here else a for a, b in self._links if here in (a, b)):
                    if frame not in found:
                        found[frame] = [*found[here], frame]
                        queue.append(frame)
            self._routes[start, end] = found.get(end)
        return self._routes[start, end]


def frame_name(frame_id: str) -> str:
    """ROS 1 allows a leading slash."""
    return frame_id.lstrip("/")


def _interpolate(samples: deque[Transform], stamp: float) -> Matrix | None:
    first, last = samples[0], samples[-1]
    # A mount that is repeated on /tf holds however seldom it comes.
    if last.static or (len(samples) > 1 and _value(first) == _value(last) == _value(samples[-2])):
        return _matrix(np.array(last.translation), np.array(last.rotation))
    if not first.stamp - _EXTRAPOLATION <= stamp <= last.stamp + _EXTRAPOLATION:
        return None
    if len(samples) == 1:
        return _matrix(np.array(last.translation), np.array(last.rotation))
    index = bisect_left(samples, stamp, 1, len(samples) - 1, key=lambda sample: sample.stamp)
    before, after = samples[index - 1], samples[index]
    share = (stamp - before.stamp) / (after.stamp - before.stamp)
    start, end = np.array(before.rotation), np.array(after.rotation)
    return _matrix(
        (1 - share) * np.array(before.translation) + share * np.array(after.translation),
        (1 - share) * start + share * (end if start @ end >= 0 else -end),
    )


def _matrix(translation: Matrix, quaternion: Matrix) -> Matrix:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = quat2mat(quaternion), translation
    return matrix
