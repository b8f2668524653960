"""The Fast DDS 3 settings of our nodes. Fast DDS 2 and other middlewares ignore the variable."""

import os
import shlex
from collections.abc import Iterator
from pathlib import Path

from alks_stack.core.parsing.files import share_directory

_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"
VARIABLES = (_VARIABLE, "FASTRTPS_DEFAULT_PROFILES_FILE")
_DEFAULT_PROFILE = Path("DEFAULT_FASTDDS_PROFILES.xml")
_BUFFER_LIMIT = Path("/proc/sys/net/core/rmem_max")
BUFFER_NEEDED = 4 * 2**20  # bytes; room for a whole cloud or picture


def shipped(name: str) -> dict[str, str]:
    """The environment variable that chooses a file of config/dds."""
    return {_VARIABLE: str(share_directory() / "config" / "dds" / f"{name}.xml")}


def profile_assignment() -> str:
    """The shell assignment that gives another process our profile, so it cannot stall ours."""
    return f"{_VARIABLE}={shlex.quote(shipped('live')[_VARIABLE])}"


def live_environment() -> dict[str, str]:
    """This process's environment, with our profile unless the user has one."""
    return dict(os.environ) | ({} if _user_has_profile() else shipped("live"))


def live_advice() -> Iterator[str]:
    """What the rest of the machine needs, for whoever starts the nodes in `live_environment`."""
    if not _user_has_profile():
        yield f"On Fast DDS 3, start drivers and tools with {profile_assignment()}"
    if (limit := buffer_limit()) < BUFFER_NEEDED:
        yield (
            f"UDP buffers are limited to {limit // 1024} KB, so clouds and pictures may be lost."
            f" Run: sudo sysctl -w net.core.rmem_max={BUFFER_NEEDED}"
        )


def buffer_limit() -> int:
    """The kernel's cap on a UDP buffer, in bytes. One that is hidden counts as enough."""
    try:
        return int(_BUFFER_LIMIT.read_text())
    except OSError:
        return BUFFER_NEEDED


def _user_has_profile() -> bool:
    return any(map(os.environ.get, VARIABLES)) or _DEFAULT_PROFILE.is_file()
