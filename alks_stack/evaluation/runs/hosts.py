"""Chooses the host for a run or a replay."""

from collections.abc import Callable
from functools import partial

from alks_stack.core.errors import InputError
from alks_stack.core.function import Setup
from alks_stack.runtime.graph.host import Host
from alks_stack.runtime.graph.lockstep import LockstepHost


def host_factory(
    *, ros: bool, real_time: bool = False, via: str | None = None
) -> Callable[[Setup], Host]:
    if not ros:
        if real_time or via is not None:
            raise InputError(f"{'--real-time' if real_time else '--via'} needs --ros.")
        return LockstepHost
    # Imported here, so that all else works without ROS.
    from alks_stack.runtime.ros.hosting.host import RosHost
    from alks_stack.simulation.emulator_host import EmulatorHost

    return partial(RosHost if via is None else EmulatorHost, real_time=real_time)
