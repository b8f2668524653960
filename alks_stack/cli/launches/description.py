"""A plan as launch_ros actions. Only the files in launch/ import this."""

import os
import sys
from contextlib import ExitStack

from launch.actions import (
    DeclareLaunchArgument,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from alks_stack.cli.launches import arguments_of, plan_of
from alks_stack.cli.launches.common import Plan
from alks_stack.runtime.ros.hosting.processes import Process, node_environment
from launch import LaunchContext, LaunchDescription


def launch_description(name: str) -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(key, default_value=argument.default, description=argument.meaning)
        for key, argument in arguments_of(name).items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_actions, args=[name])])


def _actions(context: LaunchContext, name: str) -> list[object]:
    stack = ExitStack()
    given = {key: context.launch_configurations[key] for key in arguments_of(name)}
    plan = stack.enter_context(plan_of(name, given))
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: stack.close())),
        *(LogInfo(msg=note) for note in plan.notes),
        *(_node(process, plan) for process in plan.processes),
    ]


def _node(process: Process, plan: Plan) -> Node:
    def on_exit(event: ProcessExited, _context: LaunchContext) -> list[object]:
        over = process.final or (plan.is_finite and event.returncode > 0)
        return [Shutdown(reason=f"{process.name} has ended")] if over else []

    return Node(
        executable=sys.executable,
        exec_name=process.name,
        arguments=process.python_arguments(os.getpid()),
        namespace=process.namespace or None,
        parameters=[dict(process.parameters)] if process.parameters else None,
        remappings=list(process.remappings.items()),
        env={**plan.environment, **node_environment()},
        output="screen",
        on_exit=on_exit,
    )
