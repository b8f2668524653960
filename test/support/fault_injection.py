"""Breaks one node of the stack for the length of a test. The judge is told nothing."""

from dataclasses import replace
from math import cos, sin

from alks_stack.core.types.vehicle import MotionRequest
from alks_stack.runtime.graph.table import NodeSpec


def inject_faults(monkeypatch, node, *faults):
    """Each fault takes the node's builder, a function of the setup, and gives a worse one."""
    build = NodeSpec.build

    def broken(spec, setup):
        def builder(setup):
            return build(spec, setup)

        for fault in faults if spec.name in node.split() else ():
            builder = fault(builder)
        return builder(setup)

    monkeypatch.setattr(NodeSpec, "build", broken)


def setting(section, **values):
    """Values that no configuration file would be allowed."""

    def worse(setup):
        part = replace(getattr(setup.config, section), **values)
        return setup._replace(config=replace(setup.config, **{section: part}))

    return lambda build: lambda setup: build(worse(setup))


def wrap_step(wrap):
    """`wrap(step, now, inputs)` stands in for the node's step."""

    def fault(build):
        def builder(setup):
            function = build(setup)
            step = function.step
            function.step = lambda now, **inputs: wrap(step, now, inputs)
            return function

        return builder

    return fault


def _changed(message, fields):
    if message is None:
        return None
    values = {key: value(message) if callable(value) else value for key, value in fields.items()}
    return message._replace(**values)


def bad_input(keyword, **fields):
    """One input is misread. A value may be a function of the true message."""
    return wrap_step(
        lambda step, now, inputs: step(now, **inputs | {keyword: _changed(inputs[keyword], fields)})
    )


def bad_output(kind, **fields):
    """The output of that type is falsified, likewise."""
    return wrap_step(
        lambda step, now, inputs: tuple(
            _changed(message, fields) if isinstance(message, kind) else message
            for message in step(now, **inputs)
        )
    )


def weaving(reach, pace):
    """The planner's path swings this far to each side of a straight road, at this many rad/s."""

    def trajectory(request):
        path, speed = request.trajectory, max(request.ego.speed, 1.0)
        phases = [pace * (request.stamp + t) for t in path.t]
        swing = reach * min(request.stamp / 3, 1.0)
        return path._replace(
            y=tuple(y + swing * sin(p) for y, p in zip(path.y, phases, strict=True)),
            heading=tuple(swing * pace / speed * cos(p) for p in phases),
            curvature=tuple(-swing * (pace / speed) ** 2 * sin(p) for p in phases),
        )

    return bad_output(MotionRequest, trajectory=trajectory)
